import { HttpException } from '@nestjs/common';
import { messageOf } from '../../support/errors.js';

interface ServerError {
  name?: string;
  message?: string;
  code?: unknown;
  codeName?: string;
  keyPattern?: object;
  cause?: ServerError;
}

const DUPLICATE_KEY = 11000;

/** Mongoose wraps the error where a field has `unique: [true, 'message']`. An `HttpException` is the app's own answer. */
function serverErrorOf(thrown: unknown): ServerError {
  if (thrown instanceof HttpException) return {};
  const error = (thrown ?? {}) as ServerError;
  return error.code === undefined && error.cause?.code ? error.cause : error;
}

function isAmong(...codes: number[]): (error: unknown) => boolean {
  return (error) => codes.includes(serverErrorOf(error).code as number);
}

export const isDuplicate = isAmong(DUPLICATE_KEY);

/** The second is Atlas's. */
export const lacksPrivilege = isAmong(13, 8000);

/** A server in read-only mode, one whose writes are blocked, and one that is no longer the primary. */
export const isReadOnly = isAmong(20, 371, 10107);

export const isMissingCollection = isAmong(26);

/** The collection's own validator has refused a document. */
export const failsValidation = isAmong(121);

export const TRANSIENT = 'TransientTransactionError';

/** Whether the driver would run the whole transaction again for this error. */
export function isTransient(error: unknown): boolean {
  return (error as { hasErrorLabel?(label: string): boolean } | null)?.hasErrorLabel?.(TRANSIENT) === true;
}

/** For the error of a unique index: its fields, as far as it names them. */
export function duplicatePaths(thrown: unknown): string[] | undefined {
  if (!isDuplicate(thrown)) return undefined;
  const { keyPattern, message = '' } = serverErrorOf(thrown);
  if (keyPattern) return Object.keys(keyPattern);
  // The error of `insertMany` has only its text, where quotes in a value are not escaped. So only the first quoted run
  // is sure to be a value, and to skip more could hide the address's field.
  const key = /dup key: \{(.*)/s.exec(message)?.[1]?.replace(/"[^"]*"/, '') ?? '';
  return Array.from(key.matchAll(/(?:^|,) ([\w.]+): /g), ([, path]) => path!);
}

/** The error for a log. The server and Mongoose's casts quote the values that they were given, so of those only the kind is told. */
export function withoutValues(thrown: unknown): Error {
  const { name = '', message = '', code, codeName = '', keyPattern = {} } = serverErrorOf(thrown);
  let text = /Cast|Validat|Strict|Object(Expected|Parameter)/.test(name) ? `a ${name}` : messageOf(thrown);
  if (code === DUPLICATE_KEY) text = `E11000 unique constraint failed: ${Object.keys(keyPattern).join(', ')}`;
  else if (typeof code === 'number')
    text = `MongoDB's error ${code} ${/space quota/.test(message) ? 'OutOfDiskSpace' : codeName}`.trim();
  return Object.assign(new Error(text), { code });
}
