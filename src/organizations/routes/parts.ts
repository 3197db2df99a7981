import { html, parts, type Html, type Page } from '../../accounts/contract.js';
import { urlIn, type ShownOrganization } from './places.js';

export const css = `
.organization { margin: 0 0 1rem; font-size: 1.05rem; font-weight: 600; color: var(--text); }
p.organization:lang(ja) { word-break: normal; }
.invited { margin-bottom: 1.25rem; padding: 0.8rem 1rem; border-radius: var(--radius); background: var(--sunken); }
.invited p { margin: 0.2rem 0; }
.choices { margin: 1rem 0; padding: 0; border: 0; }
.choices legend { padding: 0; font-size: 0.9rem; font-weight: 600; }
.choices .check, .sure { flex-wrap: nowrap; margin: 0.6rem 0 0; }
.sure { align-items: start; }
.sure input { flex: none; margin-top: 0.125rem; }
.sure:lang(ja) { word-break: auto-phrase; }
.find { display: flex; gap: 0.75rem; align-items: end; margin-bottom: 1rem; }
.find .field { flex: 1; min-width: 0; margin: 0; }
.find .button { width: auto; margin: 0; padding-block: 0.6rem; white-space: nowrap; }
.list > li > .button { flex: none; width: auto; }
.list .badge { white-space: nowrap; }
h2 + .people { margin-top: 0.75rem; }
.pager > a:nth-child(2) { flex: 1 1 0; }
/* On a phone, an address gets the whole width, and its button goes below it. */
@media (max-width: 30rem) {
  .people li { flex-wrap: wrap; row-gap: 0.25rem; justify-content: space-between; }
  .people div { display: contents; }
  .people strong { width: 100%; }
  .people p span { display: inline; }
  .people p span + span::before { display: inline; }
  .organization + nav { column-gap: 0; }
  .organization + nav a { padding-inline: 0.2rem; font-size: 0.85rem; }
}
`;

/** The text `role.<name>`, or else the name itself. */
export function roleName({ t }: Page, role: string): string {
  const key = `role.${role}`;
  return t(key) === key ? role : t(key);
}

/** Its name, and the links between its pages. */
export function heading(page: Page, organization: ShownOrganization, current: string): Html {
  const link = (to: string) =>
    html`<a href="${urlIn(page, organization.id, to)}" ${to === current && html`aria-current="page"`}
      >${page.t(`organization.${to}`)}</a
    >`;
  return html`<p class="organization"><bdi>${organization.name}</bdi></p>
    <nav aria-label="${page.t('organization.nav')}">
      ${link('members')} ${organization.mayInvite && link('invitations')} ${link('settings')}
    </nav>`;
}

export function roleChoice(page: Page, roles: string[], chosen: string): Html {
  const choice = (role: string) =>
    html`<label class="check"
      ><input
        type="radio"
        name="role"
        value="${role}"
        required
        ${role === chosen && 'checked'}
      />${roleName(page, role)}</label
    >`;
  return html`<fieldset class="choices">
    <legend>${page.t('field.role')}</legend>
    ${roles.map(choice)}
  </fieldset>`;
}

/** A section for what cannot be undone, from the texts `<key>.title`, `.sure` and `.submit`. Its box must be ticked. */
export function danger(page: Page, key: string, action: string, method: 'POST' | 'DELETE' = 'DELETE'): Html {
  const fields = html`<label class="check sure"
      ><input type="checkbox" required />${page.t(`${key}.sure`)}</label
    >
    ${parts.button(page.t(`${key}.submit`), 'danger')}`;
  return html`<section>
    <h2>${page.t(`${key}.title`)}</h2>
    ${page.form(action, fields, method)}
  </section>`;
}
