import { readSession } from '../internals/run-session.js';
import type { Middleware, NodeRequest } from '../request/node-request.js';
import { cookiePairs } from '../security/cookies.js';
import { newestLoginOf } from './express-session.js';

/** A cookie in express-session's format, "s:<id>.<signature>". Nobody has checked the signature yet. */
export interface SessionCookie {
  name: string;
  id: string;
  /** "name=value", as it was sent. */
  pair: string;
}

/** Each may cost a read of the store, and the visitor chooses how many there are. */
const MAX_COOKIES = 4;

/** Those of this name, if the name is known. */
export function sessionCookies(header: string | undefined, only: string | undefined): SessionCookie[] {
  const cookies: SessionCookie[] = [];
  for (const { name, value, pair } of cookiePairs(header, only)) {
    const id = /^s:(.+)\.[\w+/]{43}$/.exec(value)?.[1];
    if (id) cookies.push({ name, id, pair });
  }
  return cookies.slice(-MAX_COOKIES);
}

/**
 * A browser keeps one cookie of a name for each domain and path, and express-session reads only the first.
 * That may be a leftover or another app's. This gives the Cookie header with the live session's in front.
 */
export async function liveSessionFirst(
  middleware: Middleware,
  request: NodeRequest,
  url: string,
  candidates: SessionCookie[],
): Promise<string> {
  let best = { pair: candidates.at(-1)!.pair, rank: -1 };
  for (const { id, pair } of candidates) {
    const { socket, secret } = request;
    const probe = { url, originalUrl: url, socket, secret, headers: { ...request.headers, cookie: pair } };
    const read = probe as unknown as NodeRequest;
    await readSession(middleware, read);
    const rank = read.sessionID === id ? newestLoginOf(read) : -1;
    if (rank >= 0 && rank >= best.rank) best = { pair, rank };
  }
  return `${best.pair}; ${request.headers.cookie}`;
}

/** Those whose name the header holds more than once. */
export function repeated(header: string | undefined, cookies: SessionCookie[]): SessionCookie[] {
  return cookies.filter(({ name }) => header!.indexOf(`${name}=`) !== header!.lastIndexOf(`${name}=`));
}
