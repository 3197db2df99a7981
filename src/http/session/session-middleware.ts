import { createHmac } from 'node:crypto';
import type { ServerResponse } from 'node:http';
import { parse } from 'cookie';
import session from 'express-session';
import type { AuthStore } from '../../store/auth-store.js';
import { misconfigured } from '../../support/errors.js';
import type { Keyring } from '../../support/keyring.js';
import { assertKnownOptions } from '../../support/options.js';
import type { Next, NodeRequest } from '../node-request.js';
import { SessionStore } from './session.store.js';

/** express-session's options. Its `secret` defaults to a key derived from ours. */
export type SessionOptions = Partial<Omit<session.SessionOptions, 'cookie'>> & {
  cookie?: session.CookieOptions;
};

/** What express-session's `session(options)` gives. */
export type SessionMiddleware = (request: never, response: never, next: never) => unknown;

export const SESSION_COOKIE = 'connect.sid';

export type Middleware = (request: NodeRequest, response: ServerResponse, next: Next) => void;

export function sessionMiddleware(
  given: SessionOptions,
  keys: Keyring,
  store: AuthStore,
  idleTimeout: number,
): Middleware {
  assertKnownOptions('session', given, [
    'secret',
    'genid',
    'name',
    'store',
    'cookie',
    'rolling',
    'resave',
    'proxy',
    'saveUninitialized',
    'unset',
  ]);
  if (typeof (given.cookie ?? {}) !== 'object') throw misconfigured('session.cookie', 'must be an object.');
  const name = given.name ?? SESSION_COOKIE;
  const secrets = [given.secret ?? keys.signatures('session-cookie', 'v1')].flat();
  const needsSecure = /^__(Host|Secure)-/.test(name) || given.cookie?.sameSite === 'none';
  const options: session.SessionOptions = {
    ...given,
    name,
    secret: secrets,
    resave: given.resave ?? false,
    saveUninitialized: given.saveUninitialized ?? false,
    store: given.store ?? new SessionStore(store, idleTimeout),
    cookie: {
      ...given.cookie,
      httpOnly: given.cookie?.httpOnly ?? true,
      sameSite: given.cookie?.sameSite ?? 'lax',
      secure: given.cookie?.secure ?? (needsSecure || 'auto'),
    },
  };
  const usual = session(options) as unknown as Middleware;
  if (secrets.length === 1) return usual;

  // express-session never signs a cookie anew by itself, so an earlier secret could never be retired.
  const resigning = session({ ...options, rolling: true }) as unknown as Middleware;
  return (request, response, next) => {
    const [, id, signature] = /^s:(.*)\.([^.]*)$/.exec(parse(request.headers.cookie ?? '')[name] ?? '') ?? [];
    const isCurrent =
      !id || createHmac('sha256', secrets[0]!).update(id).digest('base64') === `${signature}=`;
    (isCurrent ? usual : resigning)(request, response, next);
  };
}
