import { Injectable } from '@nestjs/common';
import { HttpAdapterHost } from '@nestjs/core';
import type { View } from '../pages/page.js';
import { Renderer, type Occasion } from '../pages/renderer.js';
import type { ActionContext, Reply } from './action.js';
import { Urls } from './urls.js';

const NOTICE_COOKIE = 'accounts_notice';
// No form-action: browsers apply it to redirects too, and the intended page may lead to another site.
const POLICY = "default-src 'self'; object-src 'none'; base-uri 'none'; frame-ancestors 'none'";

/** Writes a reply as JSON, a redirect or a page, on either platform. */
@Injectable()
export class Responder {
  constructor(
    private readonly host: HttpAdapterHost,
    private readonly renderer: Renderer,
    private readonly urls: Urls,
  ) {}

  async reply(context: ActionContext, response: object, reply: Reply): Promise<void> {
    const { request, t } = context;
    const { status = 200, json, view, redirect, notice } = reply;
    // A route that only gives data has nothing else to show a browser.
    if (context.wantsJson || (['GET', 'HEAD'].includes(request.method) && !view && !redirect))
      return this.send(response, status, status === 204 ? undefined : (json ?? {}));

    if (view) {
      const key = request.ownCookie(NOTICE_COOKIE);
      request.clearOwnCookie(NOTICE_COOKIE);
      // The cookie can only choose among our texts.
      const shown = key?.startsWith('notice.') && t(key) !== key ? t(key) : undefined;
      return this.page(response, status, view, { ...context, notice: shown });
    }
    if (notice) request.setOwnCookie(NOTICE_COOKIE, notice, Date.now() + 60_000);
    // After a 302 a client would repeat a PUT or a DELETE.
    const seeOther = ['PUT', 'DELETE'].includes(request.method);
    this.send(response, seeOther ? 303 : 302, undefined, { Location: redirect ?? this.urls.home });
  }

  async page(response: object, status: number, view: View, occasion: Occasion): Promise<void> {
    // An app that sets a policy of its own has the last word.
    const policy: unknown = this.host.httpAdapter.getHeader(response, 'Content-Security-Policy');
    this.send(response, status, await this.renderer.render(view, occasion), {
      'Content-Type': 'text/html; charset=utf-8',
      // A link's token must not leave in a Referer; "no-referrer" would blank the Origin that CSRF checks.
      'Referrer-Policy': 'same-origin',
      'X-Content-Type-Options': 'nosniff',
      ...(!policy && { 'Content-Security-Policy': POLICY }),
    });
  }

  stylesheet(response: object): void {
    this.send(response, 200, this.renderer.css, {
      'Content-Type': 'text/css; charset=utf-8',
      // Private, since the response may also set the CSRF cookie.
      'Cache-Control': 'private, max-age=86400',
    });
  }

  private send(response: object, status: number, body: unknown, headers: Record<string, string> = {}): void {
    const adapter = this.host.httpAdapter;
    for (const [name, value] of Object.entries(headers)) adapter.setHeader(response, name, value);
    adapter.reply(response, body, status);
  }
}
