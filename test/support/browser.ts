import { request as send, type IncomingHttpHeaders } from 'node:http';

export interface Reply {
  status: number;
  headers: IncomingHttpHeaders;
  text: string;
  /** The JSON, if it is JSON. */
  body: any;
  setCookies: string[];
}

export interface SendOptions {
  headers?: Record<string, string>;
  /** Sent as JSON; a URLSearchParams as a form; a Buffer as it is. */
  body?: unknown;
  /** Do not take the reply's cookies, as if it never arrived. */
  lose?: boolean;
}

export const PAGE = { accept: 'text/html', 'sec-fetch-mode': 'navigate', 'sec-fetch-dest': 'document' };

/** A cookie jar over real HTTP. It sends no header of its own and follows no redirect. */
export class Browser {
  cookies = new Map<string, string>();

  constructor(
    public url: string,
    public headers: Record<string, string> = {},
  ) {}

  get(path: string, headers?: Record<string, string>) {
    return this.send('GET', path, { headers });
  }

  post(path: string, body?: unknown, headers?: Record<string, string>) {
    return this.send('POST', path, { body, headers });
  }

  /** The id of the user that a route gives, or the status if it is not 200. */
  async who(path = '/me') {
    const { status, body } = await this.get(path);
    return status === 200 ? body.id : status;
  }

  /** Closes the browser: only cookies with a lifetime stay. */
  dropSession() {
    for (const name of this.cookies.keys())
      if (!/remember|known_device/.test(name)) this.cookies.delete(name);
    return this;
  }

  copy() {
    return Object.assign(new Browser(this.url, { ...this.headers }), { cookies: new Map(this.cookies) });
  }

  take({ setCookies }: Reply) {
    for (const line of setCookies) {
      const [, name = '', value = ''] = /^([^=]+)=([^;]*)/.exec(line) ?? [];
      if (/Max-Age=0|1970/i.test(line.slice(line.indexOf(';')))) this.cookies.delete(name);
      else this.cookies.set(name, value);
    }
  }

  async send(method: string, path: string, { headers, body, lose }: SendOptions = {}): Promise<Reply> {
    const isForm = body instanceof URLSearchParams;
    const payload =
      body === undefined || Buffer.isBuffer(body) ? body : isForm ? body.toString() : JSON.stringify(body);
    const { hostname, port, pathname } = new URL(this.url);
    const base = pathname.replace(/\/$/, '');
    const allHeaders = {
      ...(this.cookies.size > 0 && { cookie: [...this.cookies].map((pair) => pair.join('=')).join('; ') }),
      ...(payload !== undefined && {
        'content-type': isForm ? 'application/x-www-form-urlencoded' : 'application/json',
      }),
      ...this.headers,
      ...headers,
    };
    const reply = await new Promise<Reply>((resolve, reject) => {
      const options = {
        hostname,
        port,
        method,
        path: base + path,
        headers: allHeaders,
      };
      const request = send(options, (response) => {
        const chunks: Buffer[] = [];
        response.on('error', reject).on('data', (chunk) => chunks.push(chunk));
        response.on('end', () => {
          const text = Buffer.concat(chunks).toString();
          const { statusCode: status = 0, headers } = response;
          // A test names paths without the base, going and coming.
          if (base && headers.location?.startsWith(`${base}/`))
            headers.location = headers.location.slice(base.length);
          const json = text && headers['content-type']?.includes('json') ? JSON.parse(text) : undefined;
          resolve({ status, headers, text, body: json, setCookies: headers['set-cookie'] ?? [] });
        });
      });
      request.on('error', reject).end(payload);
    });
    if (!lose) this.take(reply);
    return reply;
  }
}
