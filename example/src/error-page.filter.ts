import { Catch, HttpException, type ArgumentsHost } from '@nestjs/common';
import { BaseExceptionFilter } from '@nestjs/core';
import type { Request, Response } from 'express';
import { html } from 'nestjs-gatehouse/accounts';
import { translatorOf, type Translate } from './language.js';
import { page } from './views.js';

/** Gives a person a page where Nest would answer with JSON. Scripts still get the JSON, and a guest the way to the login. */
@Catch(HttpException)
export class ErrorPageFilter extends BaseExceptionFilter {
  override catch(error: HttpException, host: ArgumentsHost) {
    const [request, status] = [host.switchToHttp().getRequest<Request>(), error.getStatus()];
    if (status < 400 || request.accepts('json', 'html') !== 'html') return super.catch(error, host);
    const t = translatorOf(request);
    const [title, reason] = wordsFor(t, status);
    const content = html`<p>${reason}</p>
      <a class="button primary" href="/">${t('To the start page', 'トップページへ')}</a>`;
    host
      .switchToHttp()
      .getResponse<Response>()
      .status(status)
      .send(page(t, title, content));
  }
}

function wordsFor(t: Translate, status: number) {
  if (status === 404)
    return [
      t('Page not found', 'ページが見つかりません'),
      t('There is nothing at this address.', 'このアドレスにはページがありません。'),
    ] as const;
  const reason =
    status === 429
      ? t('Too many attempts. Wait a minute.', '試行回数が上限に達しました。1分ほどお待ちください。')
      : status < 500
        ? t('That is not possible right now.', '現在、この操作はできません。')
        : t(
            'Something failed on our side. Try again.',
            'サーバーでエラーが発生しました。もう一度お試しください。',
          );
  return [t('That did not work', '処理できませんでした'), reason] as const;
}
