<?xml version="1.0" encoding="UTF-8"?>
<rss version="2.0" xmlns:dc="http://purl.org/dc/elements/1.1/">
  <channel>
    <title>Harbour notices (a sample)</title>
    <link>https://harbour.example/</link>
    <description>Notices of an imaginary harbour.</description>
    <item>
      <title>Eclipse brings the highest spring tide of the year</title>
      <link>https://harbour.example/notices/spring-tide</link>
      <dc:creator>Tide desk</dc:creator>
      <category>Weather</category>
      <description>Sun and moon pull in line on Friday. Expect the &lt;b&gt;spring tide&lt;/b&gt; to cover the lower quay for an hour either side of noon, and slacken mooring lines the night before.</description>
    </item>
    <item>
      <title>Gale warning for the outer banks</title>
      <link>https://harbour.example/notices/gale</link>
      <dc:creator>Weather desk</dc:creator>
      <category>Weather</category>
      <description>South-west winds reach force 8 after dusk, with a heavy swell at the harbour mouth. Small craft should stay in.</description>
    </item>
    <item>
      <title>Spring tide walk to the island is cancelled</title>
      <link>https://harbour.example/notices/walk</link>
      <dc:creator>Visitor centre</dc:creator>
      <category>Events</category>
      <description>The causeway has not been surveyed since the storm. Tickets hold good for the next low water in daylight.</description>
    </item>
    <item>
      <title>How a seine net is mended</title>
      <link>https://harbour.example/radio/nets</link>
      <dc:creator>Harbour radio</dc:creator>
      <category>Crafts</category>
      <enclosure url="https://harbour.example/radio/nets.mp3" length="4200000" type="audio/mpeg"/>
      <description>Twenty minutes in the net loft, on needles, sheet bends and why the size of the mesh decides the catch.</description>
    </item>
    <item>
      <title>The east crane is closed for painting</title>
      <link>https://harbour.example/notices/crane</link>
      <dc:creator>Works office</dc:creator>
      <category>Works</category>
      <description>Use the west crane until the end of the month.</description>
    </item>
  </channel>
</rss>
