import { html, parts, type Html, type Page } from '../../accounts/contract.js';
import { urlIn, type ShownOrganization } from './places.js';

export const css = `
.organization { margin: 0 0 1rem; font-size: 1.05rem; font-weight: 600; color: var(--text); }
.choices { margin: 1rem 0; padding: 0; border: 0; }
.choices legend { padding: 0; font-size: 0.9rem; font-weight: 600; }
.choices .check, .sure { flex-wrap: nowrap; margin: 0.6rem 0 0; }
.sure input { flex: none; }
.find { display: flex; gap: 0.75rem; align-items: end; margin-bottom: 1rem; }
.find .field { flex: 1; min-width: 0; margin: 0; }
.find .button { width: auto; margin: 0; padding-block: 0.6rem; white-space: nowrap; }
.list > li > .button { flex: none; width: auto; }
.list .badge { white-space: nowrap; }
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
