import { button, newPassword } from '../pages/forms.js';
import { html, type Html } from '../pages/html.js';
import type { Page } from '../pages/page.js';

export function registerPage(page: Page<'register'>): Html {
  const { t, data } = page;
  const inputs = data.fields.filter(({ type }) => type !== 'checkbox').map((field) => page.field(field));
  const boxes = data.fields.filter(({ type }) => type === 'checkbox').map((field) => page.field(field));
  const fields = html`${inputs} ${newPassword(page, data.minLength, 'field.password')} ${boxes}
  ${button(t('register.submit'))}`;
  return html`${page.form(page.url('register'), fields)}
    <p class="aside">${t('register.hasAccount')} <a href="${page.url('login')}">${t('login.title')}</a></p>`;
}
