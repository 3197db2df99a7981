/** What plain HTML cannot do. A feature that uses it lists it as `scripts: { pageScript }`; its pages work without it. */
export const pageScript = String.raw`(() => {
  'use strict';
  // A link with data-carries takes along what has been filled in on this page.
  function carry() {
    const email = document.querySelector('input[name=email]')?.value.trim();
    const remember = document.querySelector('input[name=remember]')?.checked && '1';
    for (const link of document.querySelectorAll('a[data-carries]'))
      link.search = new URLSearchParams(Object.entries({ email, remember }).filter(([, value]) => value));
  }
  for (const type of ['input', 'pointerdown', 'click']) document.addEventListener(type, carry, true);

  // A button with data-copy copies the codes inside the element of that id.
  for (const button of navigator.clipboard ? document.querySelectorAll('[data-copy]') : []) {
    button.hidden = false;
    button.onclick = async () => {
      const codes = document.getElementById(button.dataset.copy).querySelectorAll('code');
      await navigator.clipboard.writeText([...codes].map((code) => code.textContent).join('\n'));
      button.textContent = button.dataset.copied;
    };
  }
})();
`;
