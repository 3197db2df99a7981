import { useSyncExternalStore } from 'react';
import type { AuthError } from './result.js';
import type { AuthClient, AuthFeatures, AuthState, AuthUser } from './types.js';

export interface AuthSnapshot<User = AuthUser, Code extends string = never> {
  /** `undefined` until the server has answered, and `null` for a guest. An error leaves it as it was. */
  user: User | null | undefined;
  next: AuthState<User, Code>['next'] | undefined;
  features: AuthFeatures | undefined;
  /** Until the first answer or error. */
  loading: boolean;
  /** Why the state could not be read the last time. */
  error: AuthError<Code> | null;
}

type Snapshot = AuthSnapshot<unknown, string>;
type Client = Pick<AuthClient<unknown, string>, 'state' | 'subscribe'>;

const LOADING: Snapshot = {
  user: undefined,
  next: undefined,
  features: undefined,
  loading: true,
  error: null,
};
const stores = new WeakMap<Client, ReturnType<typeof storeOf>>();

/** All components that use one client share one subscription, and one request. */
function storeOf(client: Client) {
  const components = new Set<() => void>();
  let snapshot = LOADING;
  let stop: (() => void) | undefined;

  function show(change: Partial<Snapshot>) {
    snapshot = { ...snapshot, error: null, loading: false, ...change };
    for (const render of components) render();
  }

  function start() {
    const ask = () => void client.state();
    const unsubscribe = client.subscribe(show, (error) => show({ error }));
    // Another tab may have logged in or out meanwhile. React Native has no such events.
    const listen = (how: 'addEventListener' | 'removeEventListener') => {
      for (const event of ['focus', 'online']) globalThis.window?.[how]?.(event, ask);
    };
    listen('addEventListener');
    ask();
    return () => {
      unsubscribe();
      listen('removeEventListener');
      // Nothing keeps it true from here on.
      [snapshot, stop] = [LOADING, undefined];
    };
  }

  return {
    read: () => snapshot,
    subscribe: (render: () => void) => {
      components.add(render);
      stop ??= start();
      return () => {
        components.delete(render);
        // Not at once: a page that replaces this one subscribes in the same turn, and keeps the state.
        void Promise.resolve().then(() => components.size === 0 && stop?.());
      };
    },
  };
}

/** The state, kept up to date. On a server it is `loading`, and no request is made. */
export function useAuth<User, Code extends string>(client: AuthClient<User, Code>): AuthSnapshot<User, Code> {
  let store = stores.get(client);
  if (!store) stores.set(client, (store = storeOf(client)));
  return useSyncExternalStore(store.subscribe, store.read, () => LOADING) as AuthSnapshot<User, Code>;
}
