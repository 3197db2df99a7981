import { button, hidden } from '../pages/forms.js';
import { html, type Html } from '../pages/html.js';
import type { Page } from '../pages/page.js';

export function verifyEmailPage(page: Page<'verifyEmail'>): Html {
  const { t, data } = page;
  return html`<p>${t('verifyEmail.intro', data)}</p>
    ${page.form(page.url('verificationNotification'), button(t('verifyEmail.submit')))}`;
}

export function confirmEmailPage(page: Page<'confirmEmail'>): Html {
  const { t, data } = page;
  return html`<p>${t('confirmEmail.intro', data)}</p>
    ${page.form(page.url('verifyEmail'), html`${hidden('token', data.token)} ${button(t('confirmEmail.submit'))}`)}`;
}
