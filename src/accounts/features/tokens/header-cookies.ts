import type { CurrentRequest } from '../../../index.js';
import type { ClientCookies } from '../../core/logins/clients.js';

export const STATE_HEADER = 'X-Auth-State';
const EMPTY = 'none';

/**
 * Stands in for cookies between two steps of a flow, such as a password and its second factor. We send all of
 * them in one header, and the client sends the last such header back. Like a cookie's, its values are not trusted.
 */
export class HeaderCookies implements ClientCookies {
  /** By name: "<expiresAt>.<value>". */
  readonly #entries: URLSearchParams;

  constructor(private readonly request: CurrentRequest) {
    const sent = [...new URLSearchParams(request.header(STATE_HEADER))];
    this.#entries = new URLSearchParams(sent.filter(([, entry]) => Number.parseInt(entry) > Date.now()));
  }

  ownCookie(name: string): string | undefined {
    return this.#entries.get(name)?.replace(/^\d+\./, '');
  }

  ownCookies(name: string): string[] {
    const value = this.ownCookie(name);
    return value === undefined ? [] : [value];
  }

  setOwnCookie(name: string, value: string, expiresAt: number): void {
    this.#entries.set(name, `${Math.ceil(expiresAt)}.${value}`);
    this.#send();
  }

  clearOwnCookie(name: string): void {
    if (!this.#entries.has(name)) return;
    this.#entries.delete(name);
    this.#send();
  }

  #send(): void {
    // Some proxies and clients drop a header that is empty.
    this.request.setHeader(STATE_HEADER, this.#entries.toString() || EMPTY);
    this.request.exposeHeader(STATE_HEADER);
  }
}
