import { html, parts, type Html, type Page } from '../../accounts/contract.js';
import type { Invitation } from '../invitations.js';
import { pager } from './paging.js';
import { heading, roleChoice, roleName } from './parts.js';
import { urlIn } from './places.js';

export function invitationsPage(page: Page<'invitations'>): Html {
  const { t, data, values } = page;
  const { organization, invitations } = data;
  const { roles } = organization;
  // No `autocomplete="email"`, or a browser would offer the sender's own address.
  const address = page.field({
    name: 'email',
    label: 'field.email',
    inputMode: 'email',
    autocomplete: 'off',
  });
  const fields = html`${address} ${roleChoice(page, roles, values.role ?? roles.at(-1)!)}
  ${parts.button(t('invitations.submit'))}`;
  const rows = invitations.map((one) => row(page, one));
  return html`${heading(page, organization, 'invitations')}
    ${page.form(urlIn(page, organization.id, 'invitations'), fields)}
    <section>
      <h2>${t('invitations.open')}</h2>
      ${
        rows.length > 0
          ? html`<ul class="list people">
              ${rows}
            </ul>`
          : html`<p>${t('invitations.none')}</p>`
      }
      ${pager(page, data)}
    </section>`;
}

function row(page: Page<'invitations'>, { id, email, role }: Invitation): Html {
  const { organization } = page.data;
  const withdraw = html`<button type="submit" class="button danger" aria-describedby="invitation-${id}">
    ${page.t('invitations.withdraw')}
  </button>`;
  return html`<li>
    <div id="invitation-${id}">
      <strong><bdi>${email}</bdi></strong>
      <p>${roleName(page, role!)}</p>
    </div>
    ${organization.roles.includes(role!) && page.form(urlIn(page, organization.id, 'invitations', id), withdraw, 'DELETE')}
  </li>`;
}
