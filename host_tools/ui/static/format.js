// Numbers and names as the page writes them.

export function fixed(value, digits = 2) {
  const text = Math.abs(value).toFixed(digits);
  return value < 0 && Number(text) ? `−${text}` : text;
}

export const rounded = (value, digits = 3) => Number(value.toFixed(digits));

export const count = (value) => value.toLocaleString("en");

export function duration(seconds) {
  if (seconds < 59.95) return `${Number.isInteger(seconds) ? seconds : seconds.toFixed(1)} s`;
  const whole = Math.round(seconds);
  const minutes = Math.floor(whole / 60);
  if (minutes < 60) return `${minutes} min ${whole % 60} s`;
  return `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export const withUnit = (text, unit) => (unit === "°" ? `${text}°` : `${text} ${unit}`);
