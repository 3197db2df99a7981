import type { AuthError, ErrorCode, Result } from './result.js';

export type Json = Record<string, unknown>;

/** Carries an error up to the method that returns it. */
export class Failure extends Error {
  constructor(
    readonly error: AuthError,
    readonly response?: Response,
  ) {
    super(error.message);
  }
}

/** For what has failed on this device. */
export function fail(code: ErrorCode, message: string, cause?: unknown): never {
  throw new Failure({ code, message, status: 0, cause });
}

export async function resultOf<Data>(work: () => Promise<Data>): Promise<Result<Data>> {
  try {
    return { data: await work(), error: null };
  } catch (cause) {
    const message = 'The server could not be reached.';
    const error: AuthError =
      cause instanceof Failure ? cause.error : { code: 'network_error', message, status: 0, cause };
    return { data: null, error };
  }
}

export function parse(text: string): Json | undefined {
  try {
    const value: unknown = JSON.parse(text);
    return value && typeof value === 'object' ? (value as Json) : undefined;
  } catch {
    return undefined;
  }
}

/** The code of a refusal with this status. It leaves the body unread. */
export async function codeOf(response: Response, status: number): Promise<unknown> {
  return response.status === status && parse(await response.clone().text())?.code;
}

/** The JSON of a success, which must have the field `needed`. A proxy's or a captive portal's page is no success. */
export async function answerOf(response: Response, needed?: string): Promise<Json> {
  const { ok, status, headers } = response;
  const body = parse((await response.clone().text()) || '{}');
  if (ok && body && (!needed || needed in body)) return body;
  const refusal = ok ? {} : (body ?? {});
  // A grant, such as a device's, refuses in OAuth's own form.
  const { code, message, errors } = (
    refusal.error_description ? { code: refusal.error, message: refusal.error_description } : refusal
  ) as Partial<AuthError>;
  const retryAfter = Number(headers.get('retry-after'));
  const error: AuthError = {
    code: typeof code === 'string' ? code : status >= 500 ? 'server_error' : 'unexpected_response',
    message: typeof message === 'string' ? message : `Unexpected response (${status}).`,
    status,
  };
  if (errors) error.errors = errors;
  if (retryAfter) error.retryAfter = retryAfter;
  throw new Failure(error, response);
}
