import { refused, SocialException, unavailable } from '../errors.js';

const MAX_BYTES = 1_000_000;

export type Json = Record<string, unknown>;

export interface Call {
  method?: string;
  headers?: Record<string, string>;
  body?: RequestInit['body'];
}

/** Every call to a provider: it has a time limit, follows no redirect, and its errors quote nothing. */
export class Http {
  constructor(private readonly timeout: number) {}

  /** Any answer but one which says that the provider is in trouble. `body` is `undefined` unless it is JSON. */
  async send(url: string, { method, headers, body }: Call = {}): Promise<{ status: number; body: unknown }> {
    try {
      const response = await fetch(url, {
        method,
        body,
        headers: { accept: 'application/json', 'user-agent': 'nestjs-gatehouse', ...headers },
        redirect: 'manual',
        signal: AbortSignal.timeout(this.timeout),
      });
      const { status } = response;
      const text = await read(response, url);
      // GitHub reports a used-up rate limit as a 403.
      const limited =
        status === 429 || (status === 403 && response.headers.get('x-ratelimit-remaining') === '0');
      if (limited || status >= 500 || (status >= 300 && status < 400)) {
        throw unavailable(`${placeOf(url)} answered ${status}`);
      }
      return { status, body: parseJson(text) };
    } catch (error) {
      if (error instanceof SocialException) throw error;
      const { name, cause } = error as { name: string; cause?: { code?: string } };
      const what =
        name === 'TimeoutError' ? `took over ${this.timeout} ms` : `failed (${cause?.code ?? name})`;
      throw unavailable(`the call to ${placeOf(url)} ${what}`);
    }
  }

  /** A call made with a user's token, where a 4xx refuses that token. */
  async ask(url: string, call?: Call): Promise<Json> {
    const { status, body } = await this.send(url, call);
    if (status >= 400) throw refused(`${placeOf(url)} answered ${status}`);
    return objectFrom(url, body);
  }

  /** A public document, such as metadata or keys, which must be there. */
  async document(url: string): Promise<Json> {
    const { status, body } = await this.send(url);
    if (status >= 400) throw unavailable(`${placeOf(url)} answered ${status}`);
    return objectFrom(url, body);
  }
}

export function bearer(token: string | undefined): Call {
  return { headers: { authorization: `Bearer ${token}` } };
}

export function basic(id: string, secret: string): string {
  return `Basic ${Buffer.from(`${encodeURIComponent(id)}:${encodeURIComponent(secret)}`).toString('base64')}`;
}

export function isObject(value: unknown): value is Json {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** A nested object of an answer, or an empty one in place of anything else. */
export function objectOr(value: unknown): Json {
  return isObject(value) ? value : {};
}

export function objectFrom(url: string, body: unknown): Json {
  if (!isObject(body)) throw unavailable(`${placeOf(url)} did not answer with a JSON object`);
  return body;
}

export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** Without the query, which may hold a token. */
function placeOf(url: string): string {
  return url.split('?')[0]!;
}

async function read(response: Response, url: string): Promise<string> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of (response.body ?? []) as AsyncIterable<Uint8Array>) {
    if ((size += chunk.length) > MAX_BYTES) throw unavailable(`${placeOf(url)} answered with over 1 MB`);
    chunks.push(chunk);
  }
  return new TextDecoder().decode(Buffer.concat(chunks));
}
