import type { APIGatewayProxyStructuredResultV2 } from "aws-lambda";

export type Response = APIGatewayProxyStructuredResultV2;

const RETRY_AFTER_SECONDS = 30;

export function json(statusCode: number, body: unknown): Response {
  const retryAfter = statusCode === 429 || statusCode === 503 ? { "retry-after": String(RETRY_AFTER_SECONDS) } : null;
  return {
    statusCode,
    headers: { "content-type": "application/json", "cache-control": "no-store", ...retryAfter },
    body: JSON.stringify(body),
  };
}

export function refusal(statusCode: number, code: string, message: string): Response {
  return json(statusCode, { error: { code, message } });
}
