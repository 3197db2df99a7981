import { CodedRefusal } from '../../support/errors.js';

/** GraphQL sends an error's `extensions`. Nest's Apollo driver puts the body in `originalError`, so we all do. */
export function withCode(error: unknown): unknown {
  if (!(error instanceof CodedRefusal)) return error;
  return Object.assign(error, { extensions: { code: error.code, originalError: error.getResponse() } });
}
