import type { LoginInfo } from '../../../index.js';
import { button, currentPassword, passwordOwner } from '../../core/pages/forms.js';
import { html, type Html } from '../../core/definition/html.js';
import type { Page } from '../../core/definition/page.js';
import { paged } from '../../core/pages/paging.js';
import { deviceName } from '../../core/texts/device-name.js';

const PHONE = 'M9 2.5h6a2 2 0 0 1 2 2v15a2 2 0 0 1-2 2H9a2 2 0 0 1-2-2v-15a2 2 0 0 1 2-2zM11 18.5h2';
const SCREEN =
  'M4.5 4h15a2 2 0 0 1 2 2v8.5a2 2 0 0 1-2 2h-15a2 2 0 0 1-2-2V6a2 2 0 0 1 2-2zM8 20.5h8M12 16.5v4';

export function devicesPage(page: Page<'devices'>): Html {
  const { t, data } = page;
  const others = html`${data.hasPassword && [passwordOwner(data.username), currentPassword(page)]}
  ${button(t('devices.others'), 'danger')}`;
  return html`<p>${t('devices.intro')}</p>
    ${paged(page, data.part, data.devices, (device) => row(page, device), 'devices list')}
    <section>
      <h2>${t('devices.othersTitle')}</h2>
      ${page.form(page.url('devices'), others, 'DELETE')}
    </section>`;
}

export function devicesLink(page: Page): Html {
  return html`<a href="${page.url('devices')}">${page.t('twoFactor.devices')}</a>`;
}

function row(page: Page, { id, ip, userAgent, current, lastSeenAt, impersonated }: LoginInfo): Html {
  const { t, lang } = page;
  const agent = userAgent ?? '';
  const own = deviceName(agent, t) ?? (agent.slice(0, 40) || t('devices.unknown'));
  const name = impersonated ? t('devices.impersonated', { device: own }) : own;
  const details = [ip?.replace(/^::ffff:/, ''), t('devices.lastSeen', { time: ago(lastSeenAt, lang) })];
  const logout = html`<button type="submit" class="button quiet" aria-describedby="device-${id}">
    ${t('devices.logout')}
  </button>`;
  return html`<li>
    <svg viewBox="0 0 24 24" aria-hidden="true"><path d="${agent.includes('Mobi') ? PHONE : SCREEN}" /></svg>
    <div id="device-${id}">
      <strong>${name}</strong>
      <p>${details.map((detail) => detail && html`<span>${detail}</span>`)}</p>
    </div>
    ${current ? html`<span class="badge on">${t('devices.current')}</span>` : page.form(page.url('devices', id), logout, 'DELETE')}
  </li>`;
}

function ago(date: Date, lang: string): string {
  const minutes = Math.max(0, Math.floor((Date.now() - date.getTime()) / 60_000));
  const format = new Intl.RelativeTimeFormat(lang, { numeric: 'auto' });
  if (minutes === 0) return format.format(0, 'second');
  if (minutes < 60) return format.format(-minutes, 'minute');
  const hours = Math.floor(minutes / 60);
  return hours < 24 ? format.format(-hours, 'hour') : format.format(-Math.floor(hours / 24), 'day');
}
