import { createHmac, type CipherKey } from 'node:crypto';
import session, { type SessionData } from 'express-session';
import type { AuthStore } from '../../contracts/auth-store.js';
import { doubtAbout } from '../../support/duration.js';
import { logger, misconfigured } from '../../support/errors.js';
import type { Keyring } from '../../support/keyring.js';
import { assertKnownOptions } from '../../support/options.js';
import { RecentMap } from '../../support/recent-map.js';
import { safeEqual } from '../../support/secrets.js';
import { canDefer, deferSession } from '../internals/deferred-session.js';
import { runAsIf } from '../internals/run-session.js';
import type { Middleware, Next, NodeRequest } from '../request/node-request.js';
import { cookiePairs } from '../security/cookies.js';
import { SessionStore } from './session.store.js';

/** express-session's options. Its `secret` defaults to a key derived from ours. */
export type SessionOptions = Partial<Omit<session.SessionOptions, 'cookie'>> & {
  cookie?: session.CookieOptions;
};

/** What express-session's `session(options)` gives. */
export type SessionMiddleware = (request: never, response: never, next: never) => unknown;

export const SESSION_COOKIE = 'connect.sid';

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
  const doubt = doubtAbout(given.cookie?.maxAge, 'session.cookie.maxAge');
  if (doubt) logger.warn(doubt.replace(/ If you.*/, ''));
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
  const own =
    options.store instanceof SessionStore && isPassive(given) && canDefer() ? options.store : undefined;
  if (!own && secrets.length === 1) return usual;

  // express-session never signs a cookie anew by itself, so an earlier secret could never be retired.
  const resigning = session({ ...options, rolling: true }) as unknown as Middleware;
  const idIn = unsigner(secrets[0]!);
  return (request, response, next) => {
    const header = request.headers.cookie;
    const cookie = cookiePairs(header, name)[0]?.value;
    const id = cookie ? idIn(cookie) : undefined;
    if (cookie && !id) return resigning(request, response, next);
    if (!own || request.session) return usual(request, response, next);

    const defer = (error: unknown, data: SessionData | null = null) => {
      if (error) return next(error);
      // By then the request has gone on, so express-session's `next` only reports a failed save.
      const report: Next = (late) => late && next(late);
      // We may have been shown another Cookie header than the request's own, as for a tenant.
      const start = () =>
        own.answering(id, data, () =>
          runAsIf({ cookie: header, url: request.originalUrl }, usual, request, response, report),
        );
      request.sessionStore = own as NodeRequest['sessionStore'] & SessionStore;
      deferSession(request, { id, data, start });
      next();
    };
    if (id) own.get(id, defer);
    else defer(null);
  };
}

/** Whether express-session does nothing for a request that leaves its session alone. */
function isPassive({ rolling, resave, saveUninitialized, cookie }: SessionOptions): boolean {
  return !rolling && !resave && !saveUninitialized && (cookie?.path ?? '/') === '/';
}

/** Gives the id in express-session's cookie, "s:<id>.<HMAC>", if this secret signed it. */
function unsigner(secret: CipherKey): (cookie: string) => string | undefined {
  // A browser sends the same cookie with every request, and checking it is our costliest step.
  const verified = new RecentMap<true>(2_000_000);
  return (cookie) => {
    const id = cookie.slice(2, cookie.lastIndexOf('.'));
    if (verified.get(cookie)) return id;
    const signature = createHmac('sha256', secret).update(id).digest('base64').slice(0, -1);
    if (!safeEqual(`s:${id}.${signature}`, cookie)) return undefined;
    verified.set(cookie, true);
    return id;
  };
}
