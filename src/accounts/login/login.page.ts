import { button, currentPassword } from '../pages/forms.js';
import { html, type Html } from '../pages/html.js';
import type { Page } from '../pages/page.js';

export function loginPage(page: Page<'login'>): Html {
  const { t } = page;
  const fields = html`${page.field(page.data.username)} ${currentPassword(page)}
    <div class="row">
      ${page.field({ name: 'remember', label: 'field.remember', type: 'checkbox', required: false })}
      ${page.has('forgotPassword') && html`<a href="${page.url('forgotPassword')}">${t('login.forgot')}</a>`}
    </div>
    ${button(t('login.submit'))}`;
  return html`${page.form(page.url('login'), fields)}
  ${page.has('register') && html`<p class="aside">${t('login.noAccount')} <a href="${page.url('register')}">${t('login.register')}</a></p>`}`;
}
