import type { ServerResponse } from 'node:http';
import { parse, serialize, type SerializeOptions } from 'cookie';
import onHeaders from 'on-headers';

/** One request's cookies: those that came, and those that its response will set. */
export class Cookies {
  private sent?: Record<string, string | undefined>;
  private queued?: Map<string, { value?: string; header: string }>;

  constructor(
    private readonly header: string | undefined,
    private readonly response: ServerResponse | undefined,
  ) {}

  received(name: string): string | undefined {
    return this.header ? (this.sent ??= parse(this.header))[name] : undefined;
  }

  /** As the browser will hold it after this response. */
  current(name: string): string | undefined {
    return this.queued?.has(name) ? this.queued.get(name)?.value : this.received(name);
  }

  set(name: string, value: string, options: SerializeOptions): void {
    this.queue()?.set(name, { value, header: serialize(name, value, options) });
  }

  clear(name: string, options: SerializeOptions): void {
    if (this.received(name) === undefined) this.queued?.delete(name);
    else
      this.queue()?.set(name, {
        header: serialize(name, '', { ...options, maxAge: 0, expires: new Date(0) }),
      });
  }

  /** Written at the last moment: Fastify would replace a header set earlier with the app's own cookies. */
  private queue(): Cookies['queued'] {
    const { response } = this;
    if (!this.queued && response && !response.headersSent) {
      const queued = (this.queued = new Map<string, { header: string }>());
      onHeaders(response, () => {
        for (const { header } of queued.values()) response.appendHeader('Set-Cookie', header);
      });
    }
    return this.queued;
  }
}
