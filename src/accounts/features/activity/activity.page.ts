import type { AuthEventType } from '../../../index.js';
import { html, type Html } from '../../core/definition/html.js';
import type { FilledSlots, Page } from '../../core/definition/page.js';
import { deviceName } from '../../core/texts/device-name.js';
import type { Activity } from './index.js';

const WARNINGS: AuthEventType[] = [
  'failed',
  'lockout',
  'rememberTheft',
  'twoFactorFailed',
  'passkeyCloneSuspected',
];

/** The page's own texts, whose names an app may also give to a type of entry. */
const NO_TYPES: string[] = ['title', 'intro', 'none', 'older', 'byOther', 'somebodyElse'];

export function activityPage(page: Page<'activity'>, slots: FilledSlots): Html {
  const { t, data, lang } = page;
  // We do not know the reader's time zone.
  const clock = new Intl.DateTimeFormat(lang, { dateStyle: 'medium', timeStyle: 'short', timeZone: 'UTC' });
  if (data.entries.length === 0) return html`<p>${t('activity.none')}</p>`;
  return html`<p>${t('activity.intro')} ${slots.passwordAdvice}</p>
    <ul class="activity list">
      ${data.entries.map((entry) => row(page, entry, clock))}
    </ul>
    ${data.olderUrl && html`<a class="button quiet" href="${data.olderUrl}">${t('activity.older')}</a>`}`;
}

function row(
  { t }: Page,
  { type, at, ip, userAgent, impersonated, byOther, action, device }: Activity,
  clock: Intl.DateTimeFormat,
): Html {
  const keys = NO_TYPES.includes(type) ? [] : [`activity.${type}.${action}`, `activity.${type}`];
  const key = keys.find((one) => t(one) !== one);
  const title = t(key ?? 'activity.other', {
    action: action ?? '',
    device: deviceName(device, t) ?? t('devices.unknown'),
  });
  const details = [deviceName(userAgent, t), ip?.replace(/^::ffff:/, '')];
  return html`<li>
    <div>
      <strong class="${WARNINGS.includes(type) ? 'warning' : ''}">${title}</strong>
      <p>
        <span><time datetime="${at.toISOString()}">${clock.format(at)} UTC</time></span
        >${details.map((detail) => detail && html`<span>${detail}</span>`)}
      </p>
    </div>
    ${impersonated && html`<span class="badge">${t('activity.byOther')}</span>`}
    ${byOther && html`<span class="badge">${t('activity.somebodyElse')}</span>`}
  </li>`;
}
