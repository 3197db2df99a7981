import { button, EMAIL_FIELD, hidden, newPassword } from '../../core/pages/forms.js';
import { html, type Html } from '../../core/definition/html.js';
import { backToLogin } from '../../core/pages/message.pages.js';
import type { Page } from '../../core/definition/page.js';

export function forgotPage(page: Page<'forgotPassword'>): Html {
  const { t } = page;
  const fields = html`${page.field(EMAIL_FIELD)} ${button(t('forgotPassword.submit'))}`;
  return html`<p>${t('forgotPassword.intro')}</p>
    ${page.form(page.url('forgotPassword'), fields)} ${backToLogin(page)}`;
}

export function resetPage(page: Page<'resetPassword'>): Html {
  const { t, data } = page;
  const fields = html`${hidden('token', data.token)}
  ${page.field({ ...EMAIL_FIELD, autocomplete: 'username', value: data.email })}
  ${newPassword(page, data.minLength)} ${button(t('resetPassword.submit'))}`;
  return html`<p>${t('resetPassword.intro')}</p>
    ${page.form(page.url('resetPassword'), fields)}`;
}

export function forgotLink(page: Page): Html {
  return html`<a href="${page.url('forgotPassword')}">${page.t('login.forgot')}</a>`;
}
