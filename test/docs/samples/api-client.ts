// src/api-client.ts
import axios, { type AxiosError } from 'axios';

export interface Pair {
  access_token: string;
  refresh_token: string;
}

/** Where the app keeps its pair, such as the phone's keychain. `null` is logged out. */
export interface PairStore {
  get(): Promise<Pair | null>;
  set(pair: Pair | null): Promise<void>;
}

export function createApi(baseURL: string, store: PairStore) {
  const api = axios.create({ baseURL, headers: { 'X-Auth-Client': 'token' } });
  const header = (pair: Pair) => `Bearer ${pair.access_token}`;
  let refreshing: Promise<Pair | null> | undefined;

  async function refresh(refused: unknown): Promise<Pair | null> {
    const old = await store.get();
    // Another request may have refreshed since this one was sent.
    if (!old || header(old) !== refused) return old;
    const { status, data } = await axios.post<Pair>(
      '/token/refresh',
      { refresh_token: old.refresh_token },
      // Only a 401 ends the login. Any other failure throws, and the pair is kept for the next try.
      { baseURL, validateStatus: (status) => status === 200 || status === 401 },
    );
    const next = status === 200 ? data : null;
    await store.set(next);
    return next;
  }

  api.interceptors.request.use(async (request) => {
    const pair = await store.get();
    if (pair) request.headers.Authorization = header(pair);
    return request;
  });

  api.interceptors.response.use(undefined, async (error: AxiosError<{ code?: string }>) => {
    const { config, response } = error;
    if (!config || response?.status !== 401 || response.data?.code !== 'unauthenticated') throw error;
    // All requests that fail together wait for one refresh.
    refreshing ??= refresh(config.headers.Authorization).finally(() => (refreshing = undefined));
    const pair = await refreshing;
    if (!pair) throw error;
    config.headers.Authorization = header(pair);
    // Past the interceptors, so that it is repeated only once.
    return axios.request(config);
  });

  return api;
}
