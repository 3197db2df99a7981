/**
 * Runs the one passkey form of a page; see `passkeyForm`. It converts base64url itself, since the browsers' own
 * JSON methods came years after their passkeys, and some password managers' credentials still lack them.
 */
export const script = String.raw`(() => {
  'use strict';
  const box = document.querySelector('[data-passkey]');
  if (!box || !window.PublicKeyCredential) return;
  const form = box.querySelector('form');
  const use = box.dataset.passkey;
  const RENEW_AUTOFILL = 4 * 60 * 1000;
  let running, renewal;

  const bytes = (text) => Uint8Array.from(atob(text.replace(/-/g, '+').replace(/_/g, '/')), (one) => one.charCodeAt(0));
  const text = (buffer) =>
    btoa(String.fromCharCode(...new Uint8Array(buffer))).replace(/\+/g, '-').replace(/\//g, '_').replace(/=/g, '');

  async function call(url, body) {
    const headers = { Accept: 'application/json', ...(body && { 'Content-Type': 'application/json' }) };
    const response = await fetch(url, { method: body ? 'POST' : 'GET', headers, body: JSON.stringify(body) });
    const json = await response.json();
    if (response.ok) return json;
    // The login, the confirmation or the challenge has run out. The page knows where to send the user.
    if (use !== 'login' && ([401, 423].includes(response.status) || json.code === 'challenge_expired')) location.reload();
    throw { shown: response.status < 500 && json.message };
  }

  async function ask(signal, mediation) {
    // Said now, or the device would make a passkey for whoever has logged in since this page was drawn.
    const account = form.elements._account?.value;
    const { options: publicKey } = await call(box.dataset.options + (account ? '?_account=' + account : ''));
    publicKey.challenge = bytes(publicKey.challenge);
    for (const one of [publicKey.user, publicKey.allowCredentials, publicKey.excludeCredentials].flat())
      if (one) one.id = bytes(one.id);
    return navigator.credentials[use === 'add' ? 'create' : 'get']({ publicKey, signal, mediation });
  }

  async function send({ id, type, response: made }) {
    const response = { transports: made.getTransports?.() };
    for (const name of ['clientDataJSON', 'attestationObject', 'authenticatorData', 'signature', 'userHandle'])
      if (made[name]) response[name] = text(made[name]);
    const { redirect } = await call(form.action, {
      ...Object.fromEntries(new FormData(form)),
      remember: document.querySelector('[name=remember]')?.checked,
      credential: { id, rawId: id, type, response, clientExtensionResults: {} },
    });
    location.assign(redirect);
  }

  function show(error) {
    const { failed, cancelled, exists } = box.dataset;
    const alert = Object.assign(document.createElement('p'), { className: 'alert' });
    alert.setAttribute('role', 'alert');
    alert.textContent = error.shown || { NotAllowedError: cancelled, InvalidStateError: exists }[error.name] || failed;
    box.querySelector('.alert')?.remove();
    box.append(alert);
  }

  // A browser allows one request at a time.
  function begin() {
    clearTimeout(renewal);
    running?.abort();
    running = new AbortController();
    return running.signal;
  }

  async function autofill() {
    const field = use === 'login' && document.querySelector('input[autocomplete~=username]');
    if (!field || !(await PublicKeyCredential.isConditionalMediationAvailable?.())) return;
    field.setAttribute('autocomplete', 'username webauthn');
    const signal = begin();
    // A challenge expires, and a login page may stay open for longer.
    renewal = setTimeout(autofill, RENEW_AUTOFILL);
    // The user has asked for nothing yet, so a failure here is not shown.
    const credential = await ask(signal, 'conditional').catch(() => null);
    if (credential) await send(credential).catch(show);
  }

  form.addEventListener('submit', async (event) => {
    event.preventDefault();
    if (form.ariaBusy) return;
    form.ariaBusy = 'true';
    box.querySelector('.alert')?.remove();
    try {
      await send(await ask(begin()));
    } catch (error) {
      show(error);
      autofill();
    } finally {
      form.ariaBusy = null;
    }
  });
  box.hidden = false;
  document.querySelector('[data-no-passkeys]')?.remove();
  autofill();
})();
`;
