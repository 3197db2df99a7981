import { button, currentPassword, otherWays } from '../../core/pages/forms.js';
import { html, type Html } from '../../core/definition/html.js';
import type { FilledSlots, Page } from '../../core/definition/page.js';

export function loginPage(page: Page<'login'>, slots: FilledSlots): Html {
  const { t } = page;
  const fields = html`${page.field(page.data.username)} ${currentPassword(page)}
    <div class="row">
      ${page.field({ name: 'remember', label: 'field.remember', type: 'checkbox', required: false })}
      ${slots.loginHelp}
    </div>
    ${button(t('login.submit'))}`;
  return html`${page.form(page.url('login'), fields)} ${otherWays(page, slots.waysToLogIn)}
  ${slots.loginFooter}`;
}

export function backToAppPage({ t }: Page<'backToApp'>): Html {
  return html`<p>${t('backToApp.intro')}</p>`;
}
