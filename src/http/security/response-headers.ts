import type { ServerResponse } from 'node:http';
import onHeaders from 'on-headers';
import { deferredOf } from '../internals/deferred-session.js';
import type { NodeRequest } from '../request/node-request.js';
import { keepFromSharedCaches } from './caching.js';

/** What a request has to say as its headers go out. */
export interface LastWord {
  /** Set-Cookie values, apart from the session's. */
  cookies: string[];
  /** Whether the browser has a newer session cookie than the one that express-session would send. */
  sessionIsOutdated: boolean;
}

/**
 * Writes our headers at the last moment: Fastify would replace a cookie set earlier with the app's own,
 * and only then is it known what the app has said to caches.
 */
export class ResponseHeaders {
  private watching = false;
  private cacheControl?: string;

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

  private write(response: ServerResponse): void {
    const { cookies, sessionIsOutdated } = this.source.lastWord();
    if (cookies.length > 0) response.setHeader('Set-Cookie', [...cookiesOf(response), ...cookies]);
    if (this.cacheControl && !response.hasHeader('Cache-Control'))
      response.setHeader('Cache-Control', this.cacheControl);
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
