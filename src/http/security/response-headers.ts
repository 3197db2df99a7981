import type { ServerResponse } from 'node:http';
import onHeaders from 'on-headers';
import { deferredOf } from '../internals/deferred-session.js';
import type { NodeRequest } from '../request/node-request.js';
import { keepFromSharedCaches } from './caching.js';
import { XSRF_HEADER } from './csrf.js';

const EXPOSED = 'Access-Control-Expose-Headers';

/** What a request has to say as its headers go out. */
export interface LastWord {
  /** Set-Cookie values, apart from the session's. */
  cookies: string[];
  /** Whether the browser has a newer session cookie than the one that express-session would send. */
  sessionIsOutdated: boolean;
  /** Goes into a header, on a response that no cache keeps. */
  csrfToken?: string;
}

/**
 * Writes our headers at the last moment: Fastify would replace a cookie set earlier with the app's own,
 * and only then is it known what the app has said to caches.
 */
export class ResponseHeaders {
  private watching = false;
  private cacheControl?: string;
  private exposed?: Set<string>;

  constructor(
    private readonly request: NodeRequest,
    private readonly response: ServerResponse | undefined,
    private readonly source: { lastWord(): LastWord },
  ) {}

  /** Call it once the response may get a header of ours. Other responses pay nothing. */
  watch(): void {
    const { response } = this;
    if (this.watching || !response || response.headersSent) return;
    this.watching = true;
    onHeaders(response, () => this.write(response));
  }

  /** For a response to which the app gives no Cache-Control. Where two guards differ, `no-store` wins. */
  defaultCacheControl(value: string): void {
    if (this.cacheControl !== 'no-store') this.cacheControl = value;
    this.watch();
  }

  /** Adds to the headers that the app's CORS lets a script read. */
  expose(name: string): void {
    (this.exposed ??= new Set()).add(name);
    this.watch();
  }

  private write(response: ServerResponse): void {
    const { cookies, sessionIsOutdated, csrfToken } = this.source.lastWord();
    if (cookies.length > 0) response.setHeader('Set-Cookie', [...cookiesOf(response), ...cookies]);
    if (this.cacheControl && !response.hasHeader('Cache-Control'))
      response.setHeader('Cache-Control', this.cacheControl);
    if (csrfToken && this.isNeverStored(response)) {
      response.setHeader(XSRF_HEADER, csrfToken);
      this.expose(XSRF_HEADER);
    }
    if (this.exposed && response.hasHeader('Access-Control-Allow-Origin'))
      response.setHeader(EXPOSED, [response.getHeader(EXPOSED) ?? [], ...this.exposed].flat().join(', '));
    const sessionId = deferredOf(this.request) ? undefined : this.request.sessionID;
    if (cookies.length === 0 && !sessionId) return;

    const isSession = (line: string) => line.includes(`=${encodeURIComponent(`s:${sessionId}.`)}`);
    afterEveryChange(response, () => {
      const lines = cookiesOf(response);
      const kept = sessionIsOutdated ? lines.filter((line) => !isSession(line)) : lines;
      if (kept.length < lines.length) response.setHeader('Set-Cookie', kept);
      if (cookies.length > 0 || kept.some(isSession)) keepFromSharedCaches(response);
    });
  }

  private isNeverStored(response: ServerResponse): boolean {
    const control = String(response.getHeader('Cache-Control') ?? '');
    if (/public|max-?age/i.test(control)) return false;
    return control.includes('no-store') || !['GET', 'HEAD'].includes(this.request.method ?? 'GET');
  }
}

function cookiesOf(response: ServerResponse): string[] {
  return [response.getHeader('Set-Cookie') ?? []].flat().map(String);
}

/** Runs `settle` now, and whenever a header is set: listeners that were added before ours run after it. */
function afterEveryChange(response: ServerResponse, settle: () => void): void {
  const setHeader = response.setHeader.bind(response);
  let settling = false;
  settle();
  response.setHeader = (name, value) => {
    setHeader(name, value);
    if (settling) return response;
    settling = true;
    settle();
    settling = false;
    return response;
  };
}
