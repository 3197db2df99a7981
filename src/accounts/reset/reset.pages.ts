import { button, EMAIL_FIELD, hidden, newPassword } from '../pages/forms.js';
import { html, type Html } from '../pages/html.js';
import { backToLogin } from '../pages/message.pages.js';
import type { Page } from '../pages/page.js';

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
