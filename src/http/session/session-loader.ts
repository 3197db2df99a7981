import { unavailable } from '../../support/errors.js';
import { deferredOf } from '../internals/deferred-session.js';
import { onlyOnce, runAsIf } from '../internals/run-session.js';
import type { Middleware, NodeRequest } from '../request/node-request.js';
import type { ReplacedCookies } from './replaced-cookies.js';
import { liveSessionFirst, repeated, sessionCookies } from './session-cookies.js';
import { goOnWithoutSession, sessionWasUnreadable } from './unloaded-session.js';

/**
 * An express-session, ours or the app's, that also copes with stale cookies, with a proxy that strips a path,
 * and with a failed read or save. `name` is its cookie's; if that is unknown, the first session found shows it.
 */
export function sessionLoader(
  middleware: Middleware,
  site: { readonly basePath: string; readonly hasSessionGuard: boolean; readonly replaced: ReplacedCookies },
  name?: string,
): Middleware {
  // Named as express-session's own, for traces.
  return function session(request, response, given) {
    if (!site.hasSessionGuard) return middleware(request, response, given);
    if (deferredOf(request) || sessionWasUnreadable(request) || request.session) return given();
    const { cookie } = request.headers;
    const sent = sessionCookies(cookie, name);
    const { end, writeHead } = response as { end?: unknown; writeHead?: unknown };
    const next = onlyOnce((error) => {
      if (sent.length === 0) return given(error);
      if (error) {
        // express-session has wrapped these two, and would ask for the session as the response ends.
        Object.assign(response, { end, writeHead });
        goOnWithoutSession(request, response, error);
        return given();
      }
      const loaded = sent.find(({ id }) => id === loadedIdOf(request));
      name ??= loaded?.name;
      request.sentSessionIds = (loaded ? [loaded] : sent).map(({ id }) => id);
      if (loaded || request.upgrade) return given();
      void site.replaced.includesAny(request.sentSessionIds).then((replaced) => {
        request.sessionWasReplaced = replaced;
        given();
      });
    });

    const rivals = repeated(cookie, sent);
    if (rivals.length === 0 && !site.basePath) return middleware(request, response, next);
    // express-session compares the URL with `cookie.path`, which is a path as the browser sees it.
    const url = site.basePath + (request.originalUrl ?? request.url ?? '/');
    const run = (header: string | undefined) =>
      runAsIf({ cookie: header, url }, middleware, request, response, next);
    if (rivals.length === 0) return run(cookie);
    liveSessionFirst(middleware, request, url, rivals)
      .catch((error: unknown) => Promise.reject(unavailable('Loading the session', error)))
      .then(run)
      .catch(next);
  };
}

function loadedIdOf(request: NodeRequest): string | undefined {
  const deferred = deferredOf(request);
  return deferred ? (deferred.data ? deferred.id : undefined) : request.sessionID;
}
