import { html, parts, type Html, type Page } from '../../accounts/contract.js';
import { isSameId } from '../directory.js';
import { MAX_NAME } from '../organizations.js';
import type { Organization } from '../store.js';
import { pager } from './paging.js';
import { danger, heading, roleName } from './parts.js';
import { urlIn } from './places.js';

const NAME = {
  name: 'name',
  label: 'field.organizationName',
  autocomplete: 'organization',
  maxLength: MAX_NAME,
};

export function organizationsPage(page: Page<'organizations'>): Html {
  const { t, data } = page;
  const rows = data.organizations.map((one, index) => row(page, one, `organization-${index}`));
  return html`<p>${t(rows.length > 0 ? 'organizations.intro' : 'organizations.none')}</p>
    ${
      rows.length > 0 &&
      html`<ul class="list">
        ${rows}
      </ul>`
    }
    ${pager(page, data)}
    <section>
      <h2>${t('organizations.new')}</h2>
      ${page.form(page.url('organizations'), html`${page.field(NAME)} ${parts.button(t('organizations.submit'))}`)}
    </section>`;
}

function row(
  page: Page<'organizations'>,
  { id, name, role }: Organization & { role: string },
  label: string,
): Html {
  const { t, data } = page;
  const choose = html`${parts.hidden('id', String(id))}
    <button type="submit" class="button quiet" aria-describedby="${label}">
      ${t('organizations.switch')}
    </button>`;
  const isCurrent = data.currentId !== undefined && isSameId(data.currentId, id);
  return html`<li>
    <div id="${label}">
      <a href="${urlIn(page, id, 'members')}"
        ><strong><bdi>${name}</bdi></strong></a
      >
      <p>${roleName(page, role)}</p>
    </div>
    ${isCurrent ? html`<span class="badge on">${t('organizations.current')}</span>` : page.form(page.url('currentOrganization'), choose, 'PUT')}
  </li>`;
}

export function settingsPage(page: Page<'organizationSettings'>): Html {
  const { organization } = page.data;
  const { id, name, userId, isOwner } = organization;
  const rename = html`${page.field({ ...NAME, value: name })}
  ${parts.button(page.t('organizationSettings.rename'))}`;
  return html`${heading(page, organization, 'settings')}
  ${isOwner ? page.form(urlIn(page, id), rename, 'PUT') : html`<p>${page.t('organizationSettings.ownerOnly')}</p>`}
  ${danger(page, 'leave', urlIn(page, id, 'members', userId))}
  ${isOwner && danger(page, 'deleteOrganization', urlIn(page, id))}`;
}
