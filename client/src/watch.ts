import { resultOf } from './failure.js';
import type { AuthError } from './result.js';
import type { AuthState } from './types.js';

interface Subscriber {
  listener: (state: AuthState) => void;
  onError?: (error: AuthError) => void;
  /** The state that it last heard of, as JSON. */
  heard?: string;
}

/** Reads the state, and tells subscribers of its changes. */
export function watch(load: () => Promise<AuthState>) {
  const subscribers = new Set<Subscriber>();
  let known: AuthState | undefined;
  let asked = 0;
  let answered = 0;

  function tell(state: AuthState | null, error?: AuthError | null) {
    known = state ?? known;
    const text = JSON.stringify(state);
    for (const one of subscribers) {
      if (state ? one.heard === text : !one.onError) continue;
      one.heard = text;
      try {
        if (state) one.listener(state);
        else one.onError!(error!);
      } catch (thrown) {
        // A listener's fault is not that of the login which it heard of.
        console.error(thrown);
      }
    }
  }

  /** `hasEnded` says that the login is over, which holds even if the state cannot be read. */
  async function read(hasEnded?: boolean) {
    const turn = ++asked;
    const result = await resultOf(load);
    // A slow answer from before a login or a logout must not undo it.
    if (turn > answered) {
      answered = turn;
      if (result.error && hasEnded && known) tell({ ...known, user: null, next: null });
      tell(result.data, result.error);
    }
    return { ...result.data, ...result };
  }

  return {
    state: () => read(),
    /** After anything that may have changed the state. */
    changed: async (hasEnded?: boolean) => (subscribers.size > 0 ? read(hasEnded) : (known = undefined)),
    subscribe: (listener: Subscriber['listener'], onError?: Subscriber['onError']) => {
      const one = { listener, onError, heard: onError ? undefined : JSON.stringify(known) };
      subscribers.add(one);
      return () => void subscribers.delete(one);
    },
  };
}
