import { unescape } from 'node:querystring';
import { Injectable, type OnModuleInit } from '@nestjs/common';
import { HttpAdapterHost } from '@nestjs/core';
import { Settings } from '../settings/settings.js';
import { PARAMETER, paramsOf, pathOf, tailOf, type Route } from '../definition/route.js';
import { Urls } from './urls.js';

interface Fastify {
  findRoute?(route: { method: string; url: string }): unknown;
  hasRoute?(route: { method: string; url: string }): boolean;
}

interface Visit {
  headers: { accept?: string };
  params?: Record<string, string>;
}

/**
 * A refused form is shown at the address that it was posted to, which often has no page of its own. A browser may
 * still come back to it: from its history, or after confirming a password. This leads it to the form's page.
 */
@Injectable()
export class FormPages implements OnModuleInit {
  /** The routes that take a form at an address with no GET route of ours. */
  readonly #postOnly: Route[];

  constructor(
    private readonly settings: Settings,
    private readonly urls: Urls,
    private readonly host: HttpAdapterHost,
  ) {
    const { paths } = settings;
    const pages = new Set(
      settings.routes.filter(({ method }) => method === 'GET').map((route) => pathOf(route, paths)),
    );
    const routes = settings.routes.filter((route) => route.form && !pages.has(pathOf(route, paths)));
    this.#postOnly = settings.hasPages
      ? [...new Map(routes.map((route) => [pathOf(route, paths), route])).values()]
      : [];
  }

  /** Nest has added the controllers' routes by now, so a GET route of the app's at one of these paths still wins. */
  onModuleInit(): void {
    const adapter = this.host.httpAdapter;
    for (const route of adapter ? this.#postOnly : []) {
      const path = this.urls.withPrefix(this.settings.paths[route.path]) + tailOf(route);
      const server = adapter.getInstance<Fastify>();
      if (server.findRoute?.({ method: 'GET', url: path }) ?? server.hasRoute?.({ method: 'GET', url: path }))
        continue;
      adapter.get(path, (request: Visit, response: { callNotFound(): void }, next) => {
        if (request.headers.accept?.includes('text/html'))
          adapter.redirect(response, 302, this.pageOf(route, request.params));
        else if (next) next();
        else response.callNotFound();
      });
    }
  }

  /** The page that shows this route's form; else the home page. */
  pageOf({ flow, form }: Route, input: Record<string, string> = {}): string {
    const page = this.settings.routes.find(
      (one) => one.flow === flow && one.name === form && one.method === 'GET',
    );
    if (!page) return this.urls.home;
    // Without its token, a link's page offers to send a new link.
    const valueOf = (name: string) => /^[!-~]{1,512}$/.exec(input[name] ?? '')?.[0] ?? '-';
    const tail = tailOf(page).replace(PARAMETER, (_, name: string) => encodeURIComponent(valueOf(name)));
    return this.urls.to(page.path) + tail;
  }

  /** The same URL, unless only a form can be sent there. */
  reachable(url: string): string {
    const path = url.split('?')[0]!;
    for (const route of this.#postOnly) {
      const start = this.urls.to(route.path);
      const values = path.startsWith(start) && valuesIn(path.slice(start.length), route);
      if (values) return this.pageOf(route, values);
    }
    return url;
  }
}

/** The route's parameters, if `tail` is its tail. */
function valuesIn(tail: string, route: Route): Record<string, string> | undefined {
  const [given, wanted] = [tail.split('/'), tailOf(route).split('/')];
  const isParam = (index: number) => wanted[index]!.startsWith(':');
  const fits = (part: string, index: number) => (isParam(index) ? part !== '' : part === wanted[index]);
  if (given.length !== wanted.length || !given.every(fits)) return undefined;
  const values = given.filter((_, index) => isParam(index));
  return Object.fromEntries(paramsOf(route).map((name, index) => [name, unescape(values[index]!)]));
}
