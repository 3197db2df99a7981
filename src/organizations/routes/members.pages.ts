import { html, parts, type Html, type Page } from '../../accounts/contract.js';
import { isSameId } from '../directory.js';
import type { Id } from '../store.js';
import { pager } from './paging.js';
import { danger, heading, roleChoice, roleName } from './parts.js';
import { urlIn } from './places.js';

export interface ShownMember {
  userId: Id;
  /** `null` if the provider does not find them. */
  email: string | null;
  role: string;
}

const nameOf = ({ t }: Page, { userId, email }: ShownMember) =>
  email || t(email === null ? 'members.gone' : 'members.nameless', { id: userId });

export function membersPage(page: Page<'members'>): Html {
  const { t, data } = page;
  const { organization, members, search } = data;
  const field = {
    name: 'email',
    label: 'members.find',
    inputMode: 'email',
    autocomplete: 'off',
    value: search,
  };
  const find = html`<form
    method="get"
    class="find"
    role="search"
    action="${urlIn(page, organization.id, 'members')}"
  >
    ${page.field({ ...field, required: false })} ${parts.button(t('members.findSubmit'), 'quiet')}
  </form>`;
  const rows = members.map((member, index) => row(page, member, `member-${index}`));
  return html`${heading(page, organization, 'members')} ${Boolean(data.firstUrl ?? data.nextUrl) && find}
  ${
    rows.length > 0
      ? html`<ul class="list people">
          ${rows}
        </ul>`
      : html`<p>${t(search ? 'members.notFound' : 'members.none')}</p>`
  }
  ${pager(page, data, search ? 'members.all' : undefined)}`;
}

function row(page: Page<'members'>, member: ShownMember & { isManaged: boolean }, label: string): Html {
  const { t, data } = page;
  const isSelf = isSameId(member.userId, data.organization.userId);
  const url = urlIn(page, data.organization.id, 'members', member.userId);
  return html`<li>
    <div id="${label}">
      <strong><bdi>${nameOf(page, member)}</bdi></strong>
      <p><span>${roleName(page, member.role)}</span>${isSelf && html`<span>${t('members.you')}</span>`}</p>
    </div>
    ${(isSelf || member.isManaged) && html`<a class="button quiet" href="${url}" aria-describedby="${label}">${t('members.manage')}</a>`}
  </li>`;
}

export function memberPage(page: Page<'member'>): Html {
  const { t, data } = page;
  const { organization, member, roles } = data;
  const url = urlIn(page, organization.id, 'members', member.userId);
  const isSelf = isSameId(member.userId, organization.userId);
  const choice = html`${roleChoice(page, roles, member.role)} ${parts.button(t('member.submit'))}`;
  const hasChoice = roles.some((role) => role !== member.role);
  return html`${heading(page, organization, '')}
    <h2><bdi>${nameOf(page, member)}</bdi></h2>
    ${hasChoice ? page.form(url, choice, 'PUT') : html`<p>${roleName(page, member.role)}</p>`}
    ${organization.isOwner && !isSelf && member.email !== null && danger(page, 'handOver', `${url}/hand-over`, 'POST')}
    ${(isSelf || member.isManaged) && danger(page, isSelf ? 'leave' : 'removeMember', url)}`;
}
