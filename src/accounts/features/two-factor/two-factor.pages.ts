import { button, hidden } from '../../core/pages/forms.js';
import { attributes, html, trustedHtml, type Html } from '../../core/definition/html.js';
import { backToLogin } from '../../core/pages/message.pages.js';
import type { FilledSlots, Page } from '../../core/definition/page.js';
import type { TwoFactorSetup } from './totp.js';

const CODE = { name: 'code', label: 'field.code', inputMode: 'numeric', autocomplete: 'one-time-code' };
const RECOVERY_CODE = { name: 'recovery_code', label: 'field.recoveryCode', autocomplete: 'off' };

export function challengePage(page: Page<'twoFactorChallenge'>, slots: FilledSlots): Html {
  const { t } = page;
  const action = page.url('twoFactorChallenge');
  return html`<p>${t('twoFactorChallenge.intro')}</p>
    ${page.form(action, html`${page.field(CODE)} ${button(t('twoFactorChallenge.submit'))}`)}
    ${slots.waysToPassChallenge}
    <details ${attributes({ open: 'recovery_code' in page.errors })}>
      <summary>${t('twoFactorChallenge.recovery')}</summary>
      ${page.form(action, html`${page.field(RECOVERY_CODE)} ${button(t('twoFactorChallenge.recoverySubmit'), 'quiet')}`)}
    </details>
    ${backToLogin(page)}`;
}

export function twoFactorPage(page: Page<'twoFactor'>, slots: FilledSlots, script: Html): Html {
  const { t, data } = page;
  if (data.setup) return setUp(page, data.setup);
  if (data.asksToReplaceCodes) return replaceCodes(page);
  if (data.enabled) return turnedOn(page, slots, script);
  return html`<p><span class="badge">${t('twoFactor.off')}</span> ${t('twoFactor.offIntro')}</p>
    ${data.required && html`<p><strong>${t('twoFactor.required')}</strong></p>`}
    ${page.form(page.url('twoFactor'), button(t('twoFactor.enable')))}`;
}

function setUp(page: Page<'twoFactor'>, { svg, secretKey }: TwoFactorSetup): Html {
  const { t } = page;
  return html`<p>${t('twoFactor.scan')}</p>
    <div class="qr" role="img" aria-label="${t('twoFactor.qrCode')}">${trustedHtml(svg)}</div>
    <p class="key">${t('twoFactor.key')} <code>${secretKey}</code></p>
    ${page.form(page.url('confirmTwoFactor'), html`${page.field(CODE)} ${button(t('twoFactor.confirm'))}`)}
    ${page.form(page.url('twoFactor'), html`${hidden('cancel', '1')} ${button(t('twoFactor.cancel'), 'quiet')}`, 'DELETE')}`;
}

function turnedOn(page: Page<'twoFactor'>, slots: FilledSlots, script: Html): Html {
  const { t, data } = page;
  const isFresh = data.recoveryCodes.length > 0;
  const state = html`<p>
    <span class="badge on">${t('twoFactor.on')}</span> ${t('twoFactor.onIntro')} ${slots.securityAdvice}
  </p>`;
  const codes = html`<h2>${t('twoFactor.codes')}</h2>
    ${isFresh ? freshCodes(page, script) : html`<p>${t('twoFactor.codesLeft', { count: data.recoveryCodesLeft })}</p>`}`;
  // New codes come first, or a phone would show them below the fold.
  return html`${
      isFresh
        ? html`${codes}
            <section>${state}</section>`
        : html`${state}
            <section>${codes}</section>`
    }
    <a class="button quiet" href="${page.url('twoFactor')}?replace=codes">${t('twoFactor.newCodes')}</a>
    <section>
      ${data.required ? replaceForm(page) : page.form(page.url('twoFactor'), button(t('twoFactor.disable'), 'danger'), 'DELETE')}
    </section>`;
}

function freshCodes({ t, data }: Page<'twoFactor'>, script: Html): Html {
  const text = [t('twoFactor.codesFile'), '', ...data.recoveryCodes, ''].join('\n');
  const file = `data:text/plain;charset=utf-8;base64,${Buffer.from(text).toString('base64')}`;
  return html`<p>${t('twoFactor.codesSave')}</p>
    <ul class="codes" id="recovery-codes">
      ${data.recoveryCodes.map((code) => html`<li><code>${code}</code></li>`)}
    </ul>
    <div class="keep-codes">
      <button
        type="button"
        class="button quiet"
        hidden
        aria-live="polite"
        data-copy="recovery-codes"
        data-copied="${t('twoFactor.copied')}"
      >
        ${t('twoFactor.copy')}
      </button>
      <a class="button quiet" href="${file}" download="recovery-codes.txt">${t('twoFactor.download')}</a>
    </div>
    ${script}`;
}

function replaceCodes(page: Page<'twoFactor'>): Html {
  const { t, data } = page;
  return html`<p class="caution">${t('twoFactor.replaceCodesIntro', { count: data.recoveryCodesLeft })}</p>
    ${page.form(page.url('recoveryCodes'), button(t('twoFactor.replaceCodes'), 'danger'))}
    <a class="button quiet" href="${page.url('twoFactor')}">${t('twoFactor.keepCodes')}</a>`;
}

/** A user who may not turn the factor off still needs a way to a new phone. */
function replaceForm(page: Page): Html {
  const { t } = page;
  return html`<p>${t('twoFactor.stays')}</p>
    ${page.form(page.url('twoFactor'), html`${hidden('force', '1')} ${button(t('twoFactor.replace'), 'quiet')}`)}`;
}
