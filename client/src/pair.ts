import { answerOf, codeOf, fail, parse, type Json } from './failure.js';
import type { Outgoing } from './requests.js';
import { inTime, inTurn } from './turns.js';
import type { AuthStorage, StoredAuth } from './types.js';

const STATE = 'x-auth-state';

/** The part of a refresh token that names its login. It is no secret, and a refresh keeps it. */
const loginOf = (held: StoredAuth) => held.refresh_token?.split('.')[1];

const storedFrom = (pair: Json): StoredAuth => ({
  ...pair,
  expires_at: Date.now() + (pair.expires_in as number) * 1000,
});

/** Sends requests with the pair in `storage`. `onEnded` hears when the server has refused to refresh it. */
export function withPair(
  storage: AuthStorage,
  refreshRequest: (input: object, signal: AbortSignal) => Outgoing,
  onEnded: () => void,
) {
  let refreshing: Promise<StoredAuth> | undefined;
  /** The last refresh. If the storage did not take its pair, the server would not give that pair again. */
  let traded: [used: string | undefined, next: StoredAuth] | undefined;

  const broken = (cause: unknown) => fail('storage_error', 'The storage failed.', cause);

  async function read(): Promise<StoredAuth> {
    try {
      const value = await storage.get();
      return (typeof value === 'string' ? parse(value) : value) ?? {};
    } catch (cause) {
      return broken(cause);
    }
  }

  /** Stores what `edit` makes of the present value, and gives that. */
  async function change(edit: (held: StoredAuth) => StoredAuth): Promise<StoredAuth> {
    return inTurn(`write ${loginOf(await read())}`, async () => {
      const held = await read();
      const next = edit(held);
      try {
        if (next !== held) await storage.set(next.refresh_token || next.state ? next : null);
      } catch (cause) {
        broken(cause);
      }
      return next;
    });
  }

  function once(request: Outgoing, { access_token: token, state }: StoredAuth, hasState?: boolean) {
    const headers = {
      'x-auth-client': 'token',
      ...(token && { authorization: `Bearer ${token}` }),
      ...(hasState && state && { [STATE]: state }),
    };
    return request.send(headers, { credentials: 'omit' });
  }

  /** Gives the next pair, or nothing if the login has ended. After any other failure, the old pair stays for the next try. */
  function trade(refresh_token?: string): Promise<StoredAuth> {
    // Other tabs wait for a refresh, so it must end.
    return inTime(async (signal) => {
      const response = await once(refreshRequest({ refresh_token }, signal), {});
      const hasEnded = (await codeOf(response, 401)) === 'invalid_grant';
      return hasEnded ? {} : storedFrom(await answerOf(response, 'refresh_token'));
    });
  }

  async function exchange({ refresh_token }: StoredAuth): Promise<StoredAuth> {
    const held = await read();
    // Another tab has been quicker. The server would take a late use of the old token for a theft.
    if (held.refresh_token !== refresh_token) return held;
    const next = traded?.[0] === refresh_token ? traded![1] : await trade(refresh_token);
    traded = [refresh_token, next];
    // A logout or another login may have come in between.
    const now = await change((last) =>
      last.refresh_token === refresh_token ? { ...next, state: last.state } : last,
    );
    if (!now.refresh_token) onEnded();
    return now;
  }

  /** Gives what is stored afterwards. Requests that fail together share one try. */
  function refresh(used: StoredAuth): Promise<StoredAuth> {
    refreshing ??= inTurn(`refresh ${loginOf(used)}`, () => exchange(used)).finally(
      () => (refreshing = undefined),
    );
    return refreshing;
  }

  /** What one login has asked for must not be done by the next. */
  async function refreshOwn(held: StoredAuth): Promise<StoredAuth> {
    const next = await refresh(held);
    return loginOf(next) === loginOf(held) ? next : { state: next.state };
  }

  /** Sends a request to a route of Accounts, or with `hasState` off to any of the app's. */
  async function send(request: Outgoing, hasState?: boolean, asGuest?: boolean): Promise<Response> {
    let held = await read();
    if (asGuest) held = { state: held.state };
    // Beforehand, since a route that also serves guests would not refuse an expired token.
    if (held.expires_at! <= Date.now()) held = await refreshOwn(held);
    let response = await once(request, held, hasState);
    if (held.refresh_token && (await isTokenRefused(response))) {
      const next = await refreshOwn(held);
      if (request.canRepeat && next.refresh_token) response = await once(request, next, hasState);
    }
    // Stored, since a phone may close the app while its user fetches a code.
    const state = hasState && response.headers.get(STATE);
    if (state) await change((last) => ({ ...last, state: state === 'none' ? undefined : state }));
    return response;
  }

  return {
    read,
    refresh,
    send,
    /** Gives the pair of the login that this one replaces, or nothing. */
    async keep(pair: Json): Promise<StoredAuth> {
      const replaced = await read();
      await change(({ state }) => ({ ...storedFrom(pair), state }));
      if (!(await read()).refresh_token) broken('The pair was not stored.');
      return loginOf(replaced) === loginOf(pair) ? {} : replaced;
    },
    /** Unless another login has replaced that one meanwhile. */
    forget: (ended: StoredAuth) => change((last) => (loginOf(last) === loginOf(ended) ? {} : last)),
  };
}

/** A page on another origin sees only the code, and an app's exception filter may leave only the header. */
async function isTokenRefused(response: Response): Promise<boolean> {
  return (
    (await codeOf(response, 401)) === 'unauthenticated' ||
    (response.status === 401 && /invalid_token/.test(response.headers.get('www-authenticate')!))
  );
}
