import { button, hidden, newPassword, passwordOwner } from '../../core/pages/forms.js';
import { html, type Html } from '../../core/definition/html.js';
import type { Page } from '../../core/definition/page.js';

export function verifyEmailPage(page: Page<'verifyEmail'>, profileUrl?: string): Html {
  const { t, data } = page;
  return html`<p>${t('verifyEmail.intro', data)}</p>
    ${page.form(page.url('verificationNotification'), button(t('verifyEmail.submit')))}
    ${profileUrl && html`<p class="aside"><a href="${profileUrl}">${t('verifyEmail.change')}</a></p>`}`;
}

export function renewLinkPage(page: Page<'linkExpired'>, token: string): Html {
  const { t } = page;
  return html`<p>${t('linkExpired.intro')}</p>
    ${page.form(`${page.url('verifyEmail', token)}/renew`, button(t('linkExpired.submit')))}`;
}

/** For a link so old that we no longer know whose it was. */
export function logInForLinkPage({ t, data }: Page<'linkExpired'>): Html {
  return html`<p>${t('linkExpired.intro')}</p>
    <a class="button primary" href="${data.retryUrl}">${t('linkExpired.logIn')}</a>`;
}

export function alreadyVerifiedPage({ t, data, homeUrl }: Page<'alreadyVerified'>): Html {
  return html`<p>${t('alreadyVerified.intro', data)}</p>
    <a class="button primary" href="${homeUrl}">${t('alreadyVerified.continue')}</a>`;
}

export function confirmEmailPage(page: Page<'confirmEmail'>): Html {
  const { t, data } = page;
  const { email, needsPassword } = data;
  const password = needsPassword && [passwordOwner(email), ...newPassword(page, data.minLength!)];
  const fields = html`${hidden('token', data.token)} ${password} ${button(t('confirmEmail.submit'))}`;
  return html`<p>${t(needsPassword ? 'confirmEmail.passwordIntro' : 'confirmEmail.intro', { email })}</p>
    ${page.form(page.url('verifyEmail'), fields)}`;
}
