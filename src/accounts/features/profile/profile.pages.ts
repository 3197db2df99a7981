import { button } from '../../core/pages/forms.js';
import { html, type Html } from '../../core/definition/html.js';
import type { Page } from '../../core/definition/page.js';

export function profilePage(page: Page<'profile'>): Html {
  const { t, data } = page;
  const fields = html`${data.fields.map((field) => page.field(field))} ${button(t('profile.submit'))}`;
  return html`${!data.fields.some(({ name }) => name === 'email') && html`<p>${data.email}</p>`}
  ${data.fields.length > 0 && page.form(page.url('profile'), fields, 'PUT')}
  ${
    data.pendingEmail &&
    html`<section>
      <h2>${t('profile.pendingTitle')}</h2>
      <p>${t('profile.pending', { email: data.pendingEmail })}</p>
      ${page.form(page.url('changeEmail'), button(t('profile.cancel'), 'quiet'), 'DELETE')}
    </section>`
  }`;
}

export function confirmEmailChangePage(page: Page<'confirmEmailChange'>): Html {
  const { t, data } = page;
  return html`<p>${t('confirmEmailChange.intro', { email: data.email })}</p>
    ${page.form(page.url('changeEmail', data.token), button(t('confirmEmailChange.submit')))}`;
}
