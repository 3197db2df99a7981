import { codeOf } from './failure.js';
import type { Outgoing } from './requests.js';

const HEADER = 'x-xsrf-token';

/** Sends requests with the browser's cookies, and with the CSRF token where the server uses one. */
export function withCookies(): (request: Outgoing) => Promise<Response> {
  /** From the server's header, since a page on another origin cannot read the server's cookie. */
  let learnt: string | undefined;

  async function once(request: Outgoing): Promise<Response> {
    const isSafe = /^(GET|HEAD|OPTIONS)$/i.test(request.method);
    const token = !isSafe && (learnt ?? /(?:^|; )XSRF-TOKEN=([^;]+)/.exec(globalThis.document?.cookie)?.[1]);
    const response = await request.send(
      token ? { [HEADER]: token } : {},
      // A redirect would take the token along, wherever it leads.
      { credentials: 'include', ...(token && { redirect: 'manual' }) },
    );
    learnt = response.headers.get(HEADER) ?? learnt;
    return response;
  }

  return async (request) => {
    const response = await once(request);
    // That refusal comes before any work, and brings the right token.
    const isStale = (await codeOf(response, 403)) === 'csrf_token_mismatch';
    return isStale && request.canRepeat ? once(request) : response;
  };
}
