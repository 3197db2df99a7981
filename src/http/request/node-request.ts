import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Session } from 'express-session';
import type session from 'express-session';

/** Node's request, with what Express, Fastify's middleware layer, express-session and we add to it. */
export interface NodeRequest extends IncomingMessage {
  originalUrl?: string;
  /** Whether it opens a socket. */
  upgrade?: boolean;
  ip?: string;
  protocol?: string;
  secure?: boolean;
  session?: Session;
  sessionID?: string;
  /** cookie-parser's, which express-session uses if it was given none. */
  secret?: string;
  /** The id in the session cookie that came. Several, if it is unclear which cookie that is. */
  sentSessionIds?: string[];
  /** Whether the browser was given a newer cookie while this request was on its way. */
  sessionWasReplaced?: boolean;
  sessionStore?: session.Store & { generate(request: NodeRequest): void };
}

export type Next = (error?: unknown) => void;

export type Middleware = (request: NodeRequest, response: ServerResponse, next: Next) => void;
