import { HttpException, Injectable } from '@nestjs/common';
import { Settings } from '../config/settings.js';
import { errorPage } from '../pages/message.pages.js';
import { view } from '../pages/page.js';
import { AccountsException, FormException } from '../support/errors.js';
import type { ActionContext, Reply } from './action.js';
import { withoutSecrets } from './input.js';
import { Responder } from './responder.js';
import type { Route } from './route.js';

const FORGERIES: unknown[] = ['cross_origin_request', 'csrf_token_mismatch'];

/** Shows a browser what went wrong. JSON errors, redirects and crashes go on to the app's exception filters. */
@Injectable()
export class Refusals {
  constructor(
    private readonly settings: Settings,
    private readonly responder: Responder,
  ) {}

  /** `form` gives the page that the request came from, once the visitor has been admitted to it. */
  async answer(
    thrown: unknown,
    route: Route,
    context: ActionContext,
    response: object,
    form?: () => Promise<Reply>,
  ): Promise<void> {
    if (!(thrown instanceof HttpException) || thrown.getStatus() < 400) throw thrown;
    const error = this.translated(thrown, route, context);
    if (context.wantsJson) throw error;

    const { t, input } = context;
    const status = error.getStatus();
    const again = status < 500 ? await form?.() : undefined;
    if (again?.view) {
      const own = error instanceof AccountsException ? error.errors : undefined;
      // A page with a status of its own, such as that of a dead link, already says what is wrong.
      const errors = again.status ? {} : (own ?? { '': [error.message] });
      return this.responder.page(response, status, again.view, {
        ...context,
        errors,
        values: withoutSecrets(input),
      });
    }
    if (again?.redirect) return this.responder.reply(context, response, again);

    const forged = FORGERIES.includes((error as { code?: unknown }).code);
    const message = status >= 500 ? t('error.unavailable') : forged ? t('error.forged') : error.message;
    return this.responder.page(response, status, view('error', errorPage, { message }), context);
  }

  private translated(
    error: HttpException,
    { throttled = 'form' }: Route,
    { t }: ActionContext,
  ): HttpException {
    if (error instanceof FormException) {
      const errors = Object.entries(error.errors ?? {}).map(([field, [message = '']]) => [field, t(message)]);
      return new FormException(Object.fromEntries(errors) as Record<string, string>, error.code);
    }
    if ((error as { code?: unknown }).code !== 'too_many_attempts') return error;
    const field = throttled === 'username' ? this.settings.username : throttled;
    return new FormException({ [field]: t('error.throttled') }, 'too_many_attempts');
  }
}
