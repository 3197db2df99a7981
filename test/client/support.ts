import { createAuthClient, type AuthClientOptions, type StoredAuth } from '../../client/src/index.js';

type Fetch = NonNullable<AuthClientOptions['fetch']>;
type Detour = (real: () => Promise<Response>) => Response | Promise<Response>;

/** As a keychain does, it keeps text and answers later. */
export function keychain() {
  let text = 'null';
  return {
    get: async () => JSON.parse(text) as StoredAuth | null,
    set: async (value: StoredAuth | null) => void (text = JSON.stringify(value)),
  };
}

/** The real `fetch` with a cookie jar. It notes each request, and lets a test get in the way of those with a label. */
export function network() {
  const sent: { label: string; url: string; headers: Record<string, string> }[] = [];
  const detours = new Map<string, Detour>();
  const cookies = new Map<string, string>();

  const send: Fetch = async (target, init) => {
    const url = typeof target === 'string' ? target : target.url;
    const label = `${init.method ?? (target as Request).method ?? 'GET'} ${new URL(url).pathname}`;
    const headers = { ...(init.headers as Record<string, string>) };
    sent.push({ label, url, headers });
    const hasJar = init.credentials === 'include';
    if (hasJar && cookies.size > 0) headers.cookie = [...cookies].map((one) => one.join('=')).join('; ');
    const real = () => fetch(target, { ...init, headers });
    const response = await (detours.get(label)?.(real) ?? real());
    for (const line of hasJar ? response.headers.getSetCookie() : []) {
      const [, name, value] = /^([^=]+)=([^;]*)/.exec(line)!;
      if (value) cookies.set(name!, value);
      else cookies.delete(name!);
    }
    return response;
  };
  return {
    fetch: send,
    sent,
    detours,
    count: (label: string) => sent.filter((one) => one.label === label).length,
  };
}

export function clientOf(baseUrl: string, options: AuthClientOptions = {}) {
  const net = network();
  return { ...net, auth: createAuthClient({ baseUrl, fetch: net.fetch, ...options }) };
}

/** Ways in which a request fails through nobody's fault, with the code that the client gives for each. */
export const FAILURES: [name: string, code: string, detour: Detour][] = [
  ['no network', 'network_error', () => Promise.reject(new TypeError('fetch failed'))],
  ["a proxy's 502", 'server_error', () => new Response('<h1>Bad gateway</h1>', { status: 502 })],
  ["a proxy's 401", 'unexpected_response', () => new Response('Who are you?', { status: 401 })],
  ['a captive portal', 'unexpected_response', () => new Response('<h1>Accept our terms</h1>')],
  ['an outage', 'auth_unavailable', () => Response.json({ code: 'auth_unavailable' }, { status: 503 })],
];

/** Holds an answer back after the server has given it. */
export function heldBack() {
  let [arrive, release] = [() => {}, () => {}];
  const arrived = new Promise<void>((done) => (arrive = done));
  const released = new Promise<void>((done) => (release = done));
  const detour: Detour = async (real) => {
    const response = await real();
    arrive();
    await released;
    return response;
  };
  return { detour, arrived, release };
}
