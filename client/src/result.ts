import type { ServerErrorCode } from './generated/codes.js';

export type ErrorCode =
  | ServerErrorCode
  | 'network_error'
  | 'server_error'
  | 'unexpected_response'
  | 'storage_error'
  | 'passkey_cancelled'
  | 'passkey_exists'
  | 'passkey_unsupported'
  | 'passkey_failed';

export interface AuthError<Code extends string = never> {
  code: ErrorCode | Code;
  message: string;
  /** 0 if no answer came. */
  status: number;
  /** Messages by field, for a form that was refused. */
  errors?: Record<string, string[]>;
  /** In seconds. */
  retryAfter?: number;
  /** What `fetch`, the storage or the browser threw. */
  cause?: unknown;
}

export type Result<Data, Code extends string = never> =
  { data: Data; error: null } | { data: null; error: AuthError<Code> };
