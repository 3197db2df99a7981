export const en = {
  'confirmationCode.send': 'Mail me a code',
  'confirmationCode.title': 'Enter the code',
  'confirmationCode.intro': 'Enter the code from our mail to {email}.',
  'confirmationCode.submit': 'Confirm',
  'confirmationCode.again': 'Send a new code',
  'error.codeNotOffered': 'This account cannot be confirmed by a mailed code.',
  'mail.confirmationCode.subject': 'Your confirmation code',
  'mail.confirmationCode.body':
    'You are logged in to {app}, and asked to confirm that it is you. Enter this code:',
  'notice.codeSent': 'We have sent a code.',
};

export const ja: typeof en = {
  'confirmationCode.send': 'メールでコードを受け取る',
  'confirmationCode.title': 'コードの入力',
  'confirmationCode.intro': '{email} 宛てのメールにあるコードを入力してください。',
  'confirmationCode.submit': '確認',
  'confirmationCode.again': 'コードを再送する',
  'error.codeNotOffered': 'このアカウントでは、メールのコードによる本人確認はできません。',
  'mail.confirmationCode.subject': '本人確認コード',
  'mail.confirmationCode.body': '{app}で本人確認を行うには、次のコードを入力してください。',
  'notice.codeSent': 'コードを送信しました。',
};
