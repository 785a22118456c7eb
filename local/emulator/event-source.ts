import { DeleteMessageCommand, type Message, ReceiveMessageCommand, type SQSClient } from "@aws-sdk/client-sqs";
import type { SQSBatchResponse } from "aws-lambda";
import type { FunctionInstance } from "./function-instance.js";

/** Feeds one instance from a queue until aborted, as Lambda does with a batch size of 1 and `ReportBatchItemFailures`. */
export async function pollQueue(
  sqs: SQSClient,
  QueueUrl: string,
  instance: FunctionInstance,
  abortSignal: AbortSignal,
): Promise<void> {
  const receive = new ReceiveMessageCommand({ QueueUrl, WaitTimeSeconds: 20, MessageSystemAttributeNames: ["All"] });
  try {
    while (!abortSignal.aborted) {
      const [message] = (await sqs.send(receive, { abortSignal })).Messages ?? [];
      if (!message || abortSignal.aborted) continue;
      const { ReceiptHandle } = message;
      // After a crash the message stays hidden until its visibility timeout.
      const answer = await instance.invoke<SQSBatchResponse>(toSqsEvent(message)).catch(() => null);
      if (answer?.batchItemFailures.length === 0) await sqs.send(new DeleteMessageCommand({ QueueUrl, ReceiptHandle }));
    }
  } catch (error) {
    if (!abortSignal.aborted) throw error;
  }
}

export function toSqsEvent({ MessageId, ReceiptHandle, Body, Attributes }: Message): object {
  return { Records: [{ messageId: MessageId, receiptHandle: ReceiptHandle, body: Body, attributes: Attributes }] };
}
