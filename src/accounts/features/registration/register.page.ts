import { button, newPassword, otherWays } from '../../core/pages/forms.js';
import { html, type Html } from '../../core/definition/html.js';
import type { FilledSlots, Page } from '../../core/definition/page.js';

export function registerPage(page: Page<'register'>, slots: FilledSlots): Html {
  const { t, data } = page;
  const inputs = data.fields.filter(({ type }) => type !== 'checkbox').map((field) => page.field(field));
  const boxes = data.fields.filter(({ type }) => type === 'checkbox').map((field) => page.field(field));
  const fields = html`${inputs} ${newPassword(page, data.minLength, 'field.password')} ${boxes}
  ${button(t('register.submit'))}`;
  return html`${page.form(page.url('register'), fields)} ${otherWays(page, slots.waysToSignUp)}
    <p class="aside">${t('register.hasAccount')} <a href="${page.url('login')}">${t('login.title')}</a></p>`;
}

export function registerLink(page: Page): Html {
  const { t } = page;
  return html`<p class="aside">
    ${t('login.noAccount')} <a href="${page.url('register')}">${t('login.register')}</a>
  </p>`;
}
