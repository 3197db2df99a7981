// The session cookie is written by express-session and ours by on-headers, both as the head goes out. Neither
// Nest nor its platforms have a hook after that, so these two functions wrap methods of Node's response.
import type { ServerResponse } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';

const HEAD_WAIT = 1000;

function rawOf(response: object): ServerResponse {
  return (response as { raw?: ServerResponse }).raw ?? (response as ServerResponse);
}

/** Call it before answering. Once the answer is sent, the function that it returns gives the `Set-Cookie` lines. */
export function watchCookies(response: object): () => Promise<string[]> {
  const raw = rawOf(response);
  const writeHead = raw.writeHead.bind(raw) as (...args: unknown[]) => ServerResponse;
  const written = new Promise<void>((resolve) => {
    raw.writeHead = (...args: unknown[]) => {
      resolve();
      return writeHead(...args);
    };
  });
  return async () => {
    await Promise.race([written, sleep(HEAD_WAIT, undefined, { ref: false })]);
    // Node does not write a head for a body that nobody is left to read.
    if (!raw.headersSent && raw.destroyed) raw.flushHeaders();
    return [raw.getHeader('set-cookie') ?? []].flat().map(String);
  };
}

/** Sets these lines and no others: middleware that saw the request's stale cookies would replace or clear them. */
export function forceCookies(response: object, lines: string[]): void {
  const raw = rawOf(response);
  raw.setHeader('Set-Cookie', lines);
  for (const method of ['setHeader', 'appendHeader', 'removeHeader'] as const) {
    const original = raw[method].bind(raw) as (name: string, value?: unknown) => ServerResponse;
    raw[method] = (name: string, value?: unknown) =>
      /^set-cookie$/i.test(name) ? raw : original(name, value);
  }
}
