import { createHash } from "node:crypto";

const MAX_RECEIVES = 10;

/** SQS at its worst, on the run's clock of steps. A queue's URL is its name. */
export class Queues {
  messages = [];
  #run;
  #count = 0;

  constructor(run) {
    this.#run = run;
  }

  add(queue: string, body: string, delay = 0) {
    this.messages.push({ id: String(++this.#count), queue, body, receives: 0, visibleAt: this.#run.now + delay });
  }

  send(queue: string, body: string) {
    const { strikes, dice } = this.#run;
    if (strikes("message lost", body)) {
      // Nothing else knows of an upload, so the worst that its event may suffer is the dead-letter queue.
      if (body.includes("Records") || dice.chance(0.3)) this.add(`${queue}-dlq`, body);
    } else {
      this.add(queue, body, strikes("message late", body) ? dice.below(400) : 0);
      if (strikes("message repeated", body)) this.add(queue, body, dice.chance(0.6) ? 0 : dice.below(300));
    }
    return { MessageId: String(this.#count), MD5OfMessageBody: createHash("md5").update(body).digest("hex") };
  }

  visible(queue: string) {
    return this.messages.filter((message) => message.queue === queue && message.visibleAt <= this.#run.now);
  }

  receive(message) {
    message.receives++;
    message.visibleAt = Number.POSITIVE_INFINITY;
    const attributes = { ApproximateReceiveCount: String(message.receives) };
    return { Records: [{ messageId: message.id, receiptHandle: message.id, body: message.body, attributes }] };
  }

  /** The visibility timeout ends. An overrunning invocation's message may be gone already, and then comes anew. */
  giveBack(message, delay = 5 + this.#run.dice.below(60)) {
    if (!this.messages.includes(message)) this.messages.push(message);
    message.visibleAt = this.#run.now + delay;
    if (message.receives >= MAX_RECEIVES && !message.queue.endsWith("-dlq")) message.queue += "-dlq";
  }

  remove(id: string) {
    this.messages = this.messages.filter((message) => message.id !== id);
  }

  /** Answers a request of the SDK's. */
  answer(action: string, { QueueUrl, MessageBody, Entries }, actor) {
    const { strikes, dice } = this.#run;
    switch (action) {
      case "SendMessage":
        return this.send(QueueUrl, MessageBody);
      case "SendMessageBatch": {
        // The adapter tries three times, so some refusals last that long.
        if (!actor.refusals && strikes("batch partly refused")) actor.refusals = dice.chance(0.3) ? 3 : 1;
        const refused = actor.refusals ? Entries.filter((_, index) => index % 2 === 0) : [];
        if (actor.refusals) actor.refusals--;
        const taken = Entries.filter((entry) => !refused.includes(entry));
        return {
          Successful: taken.map(({ Id, MessageBody }) => ({ Id, ...this.send(QueueUrl, MessageBody) })),
          Failed: refused.map(({ Id }) => ({ Id, Code: "InternalError", SenderFault: false })),
        };
      }
      case "ReceiveMessage": {
        const found = this.visible(QueueUrl).slice(0, 10);
        for (const message of found) this.giveBack(message, 200);
        const md5 = (body: string) => createHash("md5").update(body).digest("hex");
        return { Messages: found.map(({ id, body }) => ({ ReceiptHandle: id, Body: body, MD5OfBody: md5(body) })) };
      }
      case "DeleteMessageBatch":
        for (const { ReceiptHandle } of Entries) this.remove(ReceiptHandle);
        return { Successful: Entries.map(({ Id }) => ({ Id })) };
      case "ChangeMessageVisibility":
        return {};
      default:
        throw new Error(`The harness has no ${action}.`);
    }
  }
}
