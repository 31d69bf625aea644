<!DOCTYPE node PUBLIC "-//freedesktop//DTD D-BUS Object Introspection 1.0//EN"
 "http://www.freedesktop.org/standards/dbus/1.0/introspect.dtd">
<node>
  <!-- On panels whose chip can test its LEDs. -->
  <interface name="org.freedesktop.Backlight1.SelfTest">
    <!-- Run the test on a lit panel. What it finds is latched in Faults too.
         Takes the polkit action org.freedesktop.Backlight1.stress. -->
    <method name="Run">
      <arg name="faults" type="as" direction="out"/>
    </method>
  </interface>
</node>
