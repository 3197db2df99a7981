import { button, hidden, newPassword, passwordOwner } from '../../core/pages/forms.js';
import { html, type Html } from '../../core/pages/html.js';
import type { Page } from '../../core/pages/page.js';

export function verifyEmailPage(page: Page<'verifyEmail'>): Html {
  const { t, data } = page;
  return html`<p>${t('verifyEmail.intro', data)}</p>
    ${page.form(page.url('verificationNotification'), button(t('verifyEmail.submit')))}`;
}

export function confirmEmailPage(page: Page<'confirmEmail'>): Html {
  const { t, data } = page;
  const { email, needsPassword } = data;
  const password = needsPassword && [passwordOwner(email), ...newPassword(page, data.minLength!)];
  const fields = html`${hidden('token', data.token)} ${password} ${button(t('confirmEmail.submit'))}`;
  return html`<p>${t(needsPassword ? 'confirmEmail.passwordIntro' : 'confirmEmail.intro', { email })}</p>
    ${page.form(page.url('verifyEmail'), fields)}`;
}
