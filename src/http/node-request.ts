import type { IncomingMessage } from 'node:http';
import type { Session } from 'express-session';
import type session from 'express-session';

/** Node's request, with what Express, Fastify's middleware layer and express-session add to it. */
export interface NodeRequest extends IncomingMessage {
  originalUrl?: string;
  /** Whether it opens a socket. */
  upgrade?: boolean;
  ip?: string;
  protocol?: string;
  secure?: boolean;
  session?: Session;
  sessionID?: string;
  sessionStore?: session.Store & { generate(request: NodeRequest): void };
}

export type Next = (error?: unknown) => void;
